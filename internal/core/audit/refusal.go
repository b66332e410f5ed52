package audit

import (
	"cmp"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Callers with no credential get anonymousBurst events, then one per
// anonymousInterval, so that they cannot fill the disk. Each token that has
// ended gets as many of its own, so that strangers cannot hide its attempts.
const (
	anonymousBurst    = 30
	anonymousInterval = 10 * time.Minute
)

// Log reads the chain, and records refusals, which have no transaction to join.
type Log struct {
	db *controldb.DB

	mu sync.Mutex
	// allowances is keyed by token id, which is empty for callers with none.
	allowances map[string]allowance
}

type allowance struct {
	// spentUntil is when it will be whole again.
	spentUntil time.Time
	suppressed int64
}

// NewLog returns the log kept in db.
func NewLog(db *controldb.DB) *Log { return &Log{db: db, allowances: map[string]allowance{}} }

type recorded struct{ error }

func (r recorded) Unwrap() error { return r.error }

// Recorded marks err as already audited, so that Refusal passes over it.
func Recorded(err error) error {
	if err == nil {
		return nil
	}
	return recorded{err}
}

// Refusal records that c's op failed with err, and returns err. A nil or
// already recorded err is returned as it is, so every layer may call it.
func (l *Log) Refusal(c caller.Caller, op Op, objectID string, err error) error {
	if _, done := errors.AsType[recorded](err); err == nil || done {
		return err
	}
	if !ids.WellFormed(objectID) || op.Resource == ResourceConnection && !strings.HasPrefix(objectID, "cin_") {
		objectID = ""
	}
	event := New(c, op, objectID).Fail(api.CodeOf(err))
	if coded, ok := errors.AsType[*api.Error](err); ok && coded.Status != 0 {
		event.Data.Error.HTTPStatus = coded.Status
	}
	if c.Kind == caller.Anonymous {
		var admitted bool
		if event.Data.SuppressedCount, admitted = l.admit(c.TokenID); !admitted {
			return Recorded(err)
		}
	}
	failure := l.db.Update(func(tx *controldb.Tx) error {
		event.placeRefusal(tx, c, err)
		event.Append(tx)
		return nil
	})
	if failure != nil {
		slog.Error("a refusal could not be audited", "request_id", c.RequestID, "error", failure)
	}
	return Recorded(err)
}

// placeRefusal ties a refusal to the connection or run that it was about. One
// with no org of its own goes to the log of the org that it was aimed at.
func (e *Event) placeRefusal(tx *controldb.Tx, c caller.Caller, err error) {
	if refusal, ok := errors.AsType[*api.Error](err); ok && len(refusal.AvailableConnections) > 0 {
		candidate, _ := controldb.Connections.Get(tx, refusal.AvailableConnections[0].ConnectionID)
		e.Data.ConnectorKey, e.Data.ConnectionCount = candidate.ConnectorKey, int64(len(refusal.AvailableConnections))
		return
	}
	run, _ := controldb.Runs.Get(tx, e.ObjectID)
	if conn, ok := controldb.Connections.Get(tx, cmp.Or(run.ConnectionID, e.ObjectID)); ok && (c.OrgID == "" || c.Sees(conn.OrgID, conn.ProjectID)) {
		e.About(conn)
		e.SubjectID, e.RunID = conn.OrgID, run.ID
	}
}

// AdmitAnonymous reports whether an event caused by a caller with no credential
// may be stored now, and how many were turned away since the last that was.
func (l *Log) AdmitAnonymous() (suppressed int64, ok bool) { return l.admit("") }

func (l *Log) admit(tokenID string) (suppressed int64, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a, now := l.allowances[tokenID], time.Now()
	if a.spentUntil.Before(now) {
		a.spentUntil = now
	}
	if a.spentUntil.Sub(now) > (anonymousBurst-1)*anonymousInterval {
		a.suppressed++
		l.allowances[tokenID] = a
		return 0, false
	}
	l.allowances[tokenID] = allowance{spentUntil: a.spentUntil.Add(anonymousInterval)}
	return a.suppressed, true
}
