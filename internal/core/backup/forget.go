package backup

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"time"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/audit"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// OpForgetErased is the event of overwriting a connection's earlier keys in a keyring.
var OpForgetErased = audit.Op{Type: "home.erased_forgotten", Operation: "forget_erased", Resource: "home"}

// renewal says which connections a backup has under new keys, and since when those are used.
type renewal struct {
	IDs []string  `json:"ids"`
	At  time.Time `json:"at"`
}

// renewKeys gives new keys to those of the connections whose erased records the keyring's backups hold.
// The old keys stay until retire, so a crash meanwhile costs no backup.
func (a *archiver) renewKeys(file *keyring.File, ids []string) error {
	var renewed renewal
	err := a.db.View(func(tx *controldb.Tx) error {
		row, _ := controldb.Keyrings.Get(tx, a.summary.Keyring)
		renewed.IDs = slices.DeleteFunc(idsOf(row.HoldingErased(tx)), func(id string) bool { return !slices.Contains(ids, id) })
		return nil
	})
	if err != nil || len(renewed.IDs) == 0 {
		return err
	}
	if err := file.Renew(renewed.IDs); err != nil {
		return badKeyring(a.summary.Keyring, err)
	}
	crashpoint.At("forget.after_renew")
	// The file is still locked, so nothing is read for the new keys before this time.
	renewed.At = controldb.Now()
	a.summary.Renewal = renewed
	return nil
}

func idsOf(conns []controldb.Connection) (ids []string) {
	for _, conn := range conns {
		ids = append(ids, conn.ID)
	}
	return ids
}

// ForgetErased ends a single-file backup with that option, of which the caller sends what reached the disk.
func (s *Service) ForgetErased(ctx context.Context, c caller.Caller, keyringPath string, archive io.Reader) (api.Forgetting, error) {
	if err := checkHost(c); err != nil {
		return api.Forgetting{}, err
	}
	from, err := Origin{Archive: archive, Keyring: keyringPath}.open(false)
	if err != nil {
		return api.Forgetting{}, notForgotten(err)
	}
	defer from.close()
	if from.keys == nil {
		return api.Forgetting{}, api.Invalid("keyring", "Only the backups that are made with a keyring can forget erased records.")
	}
	checked := newChecker(from)
	if err := checked.run(ctx); err != nil {
		return api.Forgetting{}, notForgotten(err)
	}
	return s.retire(c, from, checked.summary)
}

func notForgotten(err error) error {
	if api.CodeOf(err) != api.CodeInvalidBackup {
		return err
	}
	return api.Errorf(api.CodeInvalidBackup, "The new backup failed its check, so no key was overwritten. %v", err).
		Next(`See what is damaged with "pdppctl restore --check", and back up again.`)
}

// retire overwrites the keys that a backup replaces. That backup is on disk, and has just been read whole through from.
func (s *Service) retire(c caller.Caller, from *source, summary *closing) (out api.Forgetting, err error) {
	path := from.keyringPath
	// What could not be saved whole may be whole only in the earlier backups.
	due := slices.DeleteFunc(slices.Clone(summary.Renewal.IDs), func(id string) bool {
		return slices.Contains(summary.Damaged, id) || slices.Contains(from.keys.Erased, id)
	})
	file, err := s.enrol(c, path, keyring.Open)
	if err != nil {
		return out, err
	}
	crashpoint.At("forget.before_overwrite")
	err = file.Retire(from.keys, due)
	file.Close()
	if err != nil {
		return out, api.Errorf(api.CodeInvalidKeyring, "The backup is made, but the earlier keys in %s could not all be overwritten: %v.", path, cause(err)).
			Next("Make the backup again.")
	}
	crashpoint.At("forget.after_overwrite")
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		noteRetired(tx, path, due, summary.Renewal.At)
		for _, id := range due {
			if conn, found := controldb.Connections.Get(tx, id); found {
				c.OrgID = conn.OrgID
				audit.New(c, OpForgetErased, "").About(conn).Append(tx)
			}
		}
		return nil
	})
	if err != nil {
		return out, err
	}
	s.updateCopies(path, file.Ring)
	status, err := s.Status(c)
	return api.Forgetting{ForgottenConnectionIDs: due, KeyringsHoldingErased: status.KeyringsHoldingErased}, err
}

// noteRetired records that a keyring opens no backup of the connections from before that time.
func noteRetired(tx *controldb.Tx, path string, ids []string, at time.Time) {
	row, known := controldb.Keyrings.Get(tx, path)
	if !known {
		return
	}
	ids = slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return row.Since[id].After(at) })
	row.Since = withTime(row.Since, ids, at)
	controldb.Keyrings.Put(tx, path, row)
}

// updateCopies gives the new keys to the known copies of a keyring that are within reach, and overwrites their old ones.
// A copy that it misses is still listed as holding erased records, and is tried again next time.
func (s *Service) updateCopies(path string, original *keyring.Ring) {
	rows := s.knownKeyrings()
	own := rows[path]
	maps.DeleteFunc(rows, func(other string, row controldb.Keyring) bool { return other == path || row.ID != own.ID })
	s.visit(rows, func(other string, file *keyring.File) error {
		behind, err := controldb.Query(s.db, func(tx *controldb.Tx) ([]controldb.Connection, error) {
			return slices.DeleteFunc(rows[other].HoldingErased(tx), own.HoldsErased), nil
		})
		for _, conn := range behind {
			if original.KeyCount(conn.ID) == 0 {
				continue
			}
			agrees, failure := file.Follow(original, conn.ID)
			if agrees {
				failure = s.db.Urgent(func(tx *controldb.Tx) error {
					noteRetired(tx, other, []string{conn.ID}, own.Since[conn.ID])
					return nil
				})
			}
			err = errors.Join(err, failure)
		}
		return err
	})
}

// Holding returns the paths of the keyrings whose backups hold any of the connections.
func (s *Service) Holding(ids []string) []string {
	return s.keyringsWhere(ids, func(row controldb.Keyring, conn controldb.Connection) bool {
		return slices.Contains(row.Holds, conn.ID)
	})
}

// HoldingErased returns the paths of the keyrings whose backups still hold records that were erased from any of the connections.
func (s *Service) HoldingErased(ids []string) []string {
	return s.keyringsWhere(ids, controldb.Keyring.HoldsErased)
}

func (s *Service) keyringsWhere(ids []string, holds func(controldb.Keyring, controldb.Connection) bool) []string {
	paths := []string{}
	_ = s.db.View(func(tx *controldb.Tx) error { // a damaged control store fails whatever comes next
		for path, row := range controldb.Keyrings.All(tx) {
			held := slices.ContainsFunc(ids, func(id string) bool {
				conn, found := controldb.Connections.Get(tx, id)
				return found && holds(row, conn)
			})
			if held {
				paths = append(paths, path)
			}
		}
		return nil
	})
	return paths
}

func withTime(times map[string]time.Time, ids []string, at time.Time) map[string]time.Time {
	if times == nil {
		times = map[string]time.Time{}
	}
	for _, id := range ids {
		times[id] = at
	}
	return times
}
