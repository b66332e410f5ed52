// Package doctor checks a home and says how to mend what it finds. It runs
// inside the daemon, or alone when the daemon is stopped or cannot start.
package doctor

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// Doctor checks one home.
type Doctor struct {
	// RetryErasures, if set, lets the daemon first do what it would do within a second anyway.
	RetryErasures func()

	home        home.Dir
	db          *controldb.DB
	connections *connections.Service
	key         *seal.Key
	// stopped means that no daemon runs, so nothing is on its way in or out.
	stopped bool
}

// New returns the doctor of a running daemon.
func New(dir home.Dir, db *controldb.DB, conns *connections.Service, key *seal.Key) *Doctor {
	return &Doctor{home: dir, db: db, connections: conns, key: key}
}

// Check examines the home, and the connections that c may see: for the
// daemon's own user, every org's. Work that is under way is no finding.
func (d *Doctor) Check(ctx context.Context, c caller.Caller) (api.Checkup, error) {
	e := d.newExam(c)
	err := e.run(ctx)
	return e.result(), err
}

// exam is one checkup in progress.
type exam struct {
	*Doctor
	caller  caller.Caller
	checkup api.Checkup
}

func (d *Doctor) newExam(c caller.Caller) *exam {
	return &exam{Doctor: d, caller: c, checkup: api.Checkup{Object: "checkup", Findings: []api.Finding{}}}
}

func (e *exam) sees(orgID string) bool { return e.caller.Host || e.caller.OrgID == orgID }

func (e *exam) result() api.Checkup {
	e.checkup.Healthy = len(e.checkup.Findings) == 0
	return e.checkup
}

func (e *exam) run(ctx context.Context) error {
	e.checkHome()
	if err := e.db.Check(); err != nil {
		// Every other check goes by its rows.
		e.controlUnreadable(err)
		return nil
	}
	e.checkKeysFolder()
	if err := errors.Join(e.checkAudit(), e.checkSealedRows(), e.checkKeyrings(), e.checkErasures(), e.checkErasing(), e.checkStrays(), e.reportSandbox(), e.reportBackups()); err != nil {
		return err
	}
	ids, err := e.connectionIDs(e.caller)
	for _, id := range ids {
		if err := errors.Join(ctx.Err(), e.checkConnection(ctx, id)); err != nil {
			return err
		}
	}
	return err
}

func (d *Doctor) connectionIDs(c caller.Caller) ([]string, error) {
	return controldb.Query(d.db, func(tx *controldb.Tx) (ids []string, _ error) {
		for id, conn := range controldb.Connections.All(tx) {
			if c.Host || c.OrgID == conn.OrgID {
				ids = append(ids, id)
			}
		}
		return ids, nil
	})
}

func (e *exam) controlUnreadable(err error) {
	finding := api.Finding{
		Check: api.CheckStores, Path: e.home.ControlDB(), Message: err.Error(),
		Mend:    "Stop the daemon, move the whole data directory aside and keep it, then restore your latest backup.",
		Command: "pdppctl restore FILE",
	}
	e.add(withOwnMend(finding, err))
}

// withOwnMend keeps advice for damage away from a store that is not damaged.
func withOwnMend(finding api.Finding, err error) api.Finding {
	switch api.CodeOf(err) {
	case api.CodeStoreTooNew:
		finding.Mend, finding.Command = "Run the newer release of pdppd that wrote it.", ""
	case api.CodeStorageFailed:
		finding.Mend, finding.Command = "Make sure that you own the file, that its disk is writable, and that no other program has it open.", ""
	}
	return finding
}

// add records a finding. A %s in its command stands for its path.
func (e *exam) add(finding api.Finding) {
	word := "'" + strings.ReplaceAll(finding.Path, "'", `'\''`) + "'"
	if finding.Path != "" && !e.caller.Host {
		// Where the home lies is the business of the daemon's own user.
		variable, inside := "$PDPP_KEY_FILE", ""
		if rest, ok := strings.CutPrefix(finding.Path, string(e.home)); ok {
			variable, inside = "$PDPP_HOME", rest
		} else if rest, ok := strings.CutPrefix(finding.Path, e.home.Keys()); ok {
			variable, inside = "$PDPP_KEYS_DIR", rest
		}
		finding.Path, word = variable+inside, `"`+variable+`"`
		if inside != "" {
			word += "'" + strings.ReplaceAll(inside, "'", `'\''`) + "'"
		}
	}
	finding.Command = strings.Replace(finding.Command, "%s", word, 1)
	e.checkup.Findings = append(e.checkup.Findings, finding)
}

func (e *exam) path(id string, names ...string) string {
	return filepath.Join(append([]string{e.home.Connections(), id}, names...)...)
}

// whileIdle runs fn under a connection's write lock, unless the connection is
// gone or has a run or an ingest that is yet to be settled.
func (d *Doctor) whileIdle(id string, fn func(controldb.Connection) error) error {
	err := d.connections.Locked(id, func(controldb.Connection) error {
		// An ingest settles without the lock, so the row is read with its marks.
		var conn controldb.Connection
		busy, err := controldb.Query(d.db, func(tx *controldb.Tx) (bool, error) {
			conn, _ = controldb.Connections.Get(tx, id)
			return connections.Busy(tx, conn), nil
		})
		if busy || err != nil {
			return err
		}
		return fn(conn)
	})
	if api.CodeOf(err) == api.CodeConnectionNotFound {
		return nil
	}
	return err
}

func count(n int64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
