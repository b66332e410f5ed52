package backup

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/doctor"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// The events of a keyring.
var (
	OpAddKeyring    = audit.Op{Type: "home.keyring_added", Operation: "add_keyring", Resource: "home"}
	OpForgetKeyring = audit.Op{Type: "home.keyring_forgotten", Operation: "forget_keyring", Resource: "home"}
	opKeyringErased = audit.Op{Type: "home.keyring_erased", Operation: "erase_from_keyring", Resource: "home"}
)

var errReplaced = errors.New("another keyring has taken its place")

func checkHost(c caller.Caller) error {
	if c.Host {
		return nil
	}
	return api.Errorf(api.CodePermission, "A backup holds every org's data, so only the daemon's own user may make or use one.").
		Next("Run pdppctl as that user, without a token or a password.")
}

// cause leaves out the path, which the message around it has.
func cause(err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err
	}
	return err
}

func badKeyring(path string, err error) *api.Error {
	return api.Errorf(api.CodeInvalidKeyring, "The keyring %s cannot be used: %v. Nothing was changed.", path, cause(err))
}

func (s *Service) knownKeyrings() map[string]controldb.Keyring {
	rows, _ := controldb.Query(s.db, func(tx *controldb.Tx) (map[string]controldb.Keyring, error) {
		return maps.Collect(controldb.Keyrings.All(tx)), nil
	}) // a damaged control store fails whatever comes next
	return rows
}

func (s *Service) keyringPath(given string) (string, error) {
	if !filepath.IsAbs(given) {
		return "", api.Invalid("keyring", "The keyring needs an absolute path on the daemon's machine.")
	}
	path := home.RealPath(given)
	if dir := s.ownFolderOf(path); dir != "" {
		return "", api.Invalid("keyring", "A keyring in %s would be lost along with what it is meant to restore.", dir).Next("Keep it on another disk.")
	}
	return path, nil
}

// ownFolderOf returns the home or its keys folder, if a real path lies in that.
func (s *Service) ownFolderOf(path string) string {
	for _, dir := range []string{string(s.home), s.home.Keys()} {
		if within(path, home.RealPath(dir)) {
			return dir
		}
	}
	return ""
}

func within(path, dir string) bool {
	inside, err := filepath.Rel(dir, path)
	return err == nil && filepath.IsLocal(inside)
}

// enrol opens a keyring, makes it known, and erases from it what has been deleted.
// A known one is never made anew: its disk may only be unplugged.
func (s *Service) enrol(c caller.Caller, path string, open func(string) (*keyring.File, error)) (*keyring.File, error) {
	row, known := s.knownKeyrings()[path]
	if known {
		open = func(path string) (*keyring.File, error) { return openKnown(path, row) }
	}
	file, err := open(path)
	if err != nil && known {
		return nil, badKeyring(path, err).Next(`Put it back. If it is lost for good, run "pdppctl keyrings forget" on it first.`)
	} else if err != nil {
		return nil, badKeyring(path, err)
	}
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		remember(tx, path, file.Ring)
		if !known {
			audit.New(c, OpAddKeyring, "").Append(tx)
		}
		return nil
	})
	if err == nil {
		if err = s.settle(path, file); err != nil {
			err = badKeyring(path, err)
		}
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

func openKnown(path string, row controldb.Keyring) (*keyring.File, error) {
	file, err := keyring.Open(path)
	if err == nil && file.ID() != row.ID {
		file.Close()
		return nil, errReplaced
	}
	return file, err
}

// remember brings a keyring's row up to its content. The keys of connections
// that this home never had are left alone, since homes can share a keyring.
func remember(tx *controldb.Tx, path string, ring *keyring.Ring) {
	row, _ := controldb.Keyrings.Get(tx, path)
	if row.ID != ring.ID() {
		row = controldb.Keyring{ID: ring.ID()}
	}
	for _, id := range ring.Names() {
		if controldb.Connections.Has(tx, id) {
			row.Holds = append(row.Holds, id)
		} else if connections.WasDeleted(tx, id) {
			row.Pending = append(row.Pending, id)
		}
	}
	row.Holds, row.Pending = distinct(row.Holds), distinct(row.Pending)
	controldb.Keyrings.Put(tx, path, row)
}

func distinct(ids []string) []string {
	slices.Sort(ids)
	return slices.Compact(ids)
}

// giveKeys gives each connection of a backup its key. The file is locked from
// before the row says so until the keys are there, so no delete can slip between.
func (s *Service) giveKeys(path string, file *keyring.File, ids []string) error {
	if file.Damaged() {
		return badKeyring(path, keyring.ErrDamaged).Next("Keep it for the backups that it still opens, and name a new file.")
	}
	var adding bool
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		row, _ := controldb.Keyrings.Get(tx, path)
		row.ID, row.Holds = file.ID(), distinct(append(row.Holds, ids...))
		has := file.Names()
		row.Adding = slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return slices.Contains(has, id) })
		adding = len(row.Adding) > 0
		row.Since = withTime(row.Since, row.Adding, tx.Now)
		controldb.Keyrings.Put(tx, path, row)
		return checkNoneDeleted(tx, ids)
	})
	if err != nil {
		return err
	}
	if err := file.Add(ids); err != nil {
		return badKeyring(path, err)
	}
	if !adding {
		return nil
	}
	return s.db.Urgent(func(tx *controldb.Tx) error {
		if row, known := controldb.Keyrings.Get(tx, path); known {
			row.Adding = nil
			controldb.Keyrings.Put(tx, path, row)
		}
		return nil
	})
}

// Keyrings lists the known keyrings.
func (s *Service) Keyrings(c caller.Caller) (api.List[api.Keyring], error) {
	if err := checkHost(c); err != nil {
		return api.List[api.Keyring]{}, err
	}
	lastSeq, err := controldb.Query(s.db, func(tx *controldb.Tx) (uint64, error) { return controldb.Audit.LastSeq(tx), nil })
	if err != nil {
		return api.List[api.Keyring]{}, err
	}
	rows := s.knownKeyrings()
	var rings sync.Map
	problems := s.visit(rows, func(path string, file *keyring.File) error {
		rings.Store(path, file.Ring)
		return nil
	})
	var list []api.Keyring
	err = s.db.View(func(tx *controldb.Tx) error {
		for _, path := range slices.Sorted(maps.Keys(rows)) {
			described := describeKeyring(path, rows[path], problems[path])
			described.HoldsErasedConnectionIDs = idsOf(rows[path].HoldingErased(tx))
			if ring, read := rings.Load(path); read {
				describeContent(&described, tx, rows[path], ring.(*keyring.Ring), lastSeq)
			}
			list = append(list, described)
		}
		return nil
	})
	return api.NewList(list, ""), err
}

// describeContent corrects what the home remembers of a keyring by what the file holds.
func describeContent(out *api.Keyring, tx *controldb.Tx, row controldb.Keyring, ring *keyring.Ring, lastSeq uint64) {
	lost, revived := doctor.CompareKeyring(tx, row, ring, lastSeq)
	out.Damaged, out.LostConnectionIDs = ring.Damaged(), lost
	out.ConnectionIDs = slices.DeleteFunc(out.ConnectionIDs, func(id string) bool { return slices.Contains(lost, id) })
	out.PendingConnectionIDs = append(out.PendingConnectionIDs, revived...)
}

func describeKeyring(path string, row controldb.Keyring, problem error) api.Keyring {
	out := api.Keyring{
		Object: "keyring", Path: path, Reachable: problem == nil, LastBackupAt: row.LastBackupAt,
		ConnectionIDs: append([]string{}, row.Holds...), PendingConnectionIDs: append([]string{}, row.Pending...),
	}
	if problem != nil {
		out.Problem, out.Damaged = cause(problem).Error(), errors.Is(problem, keyring.ErrDamaged)
	}
	return out
}

// AddKeyring makes known a keyring that was moved or copied.
func (s *Service) AddKeyring(c caller.Caller, path string) (out api.Keyring, err error) {
	if err = checkHost(c); err == nil {
		path, err = s.keyringPath(path)
	}
	if err != nil {
		return out, err
	}
	file, err := s.enrol(c, path, keyring.Open)
	if err != nil {
		return out, err
	}
	file.Close()
	return describeKeyring(path, s.knownKeyrings()[path], nil), nil
}

// ForgetKeyring stops deletes from reaching a keyring, and returns it as it was last known.
func (s *Service) ForgetKeyring(c caller.Caller, path string) (out api.Keyring, err error) {
	if err := checkHost(c); err != nil {
		return out, err
	}
	if _, known := s.knownKeyrings()[path]; !known {
		path = home.RealPath(path)
	}
	_, problem := os.Stat(path)
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		row, known := controldb.Keyrings.Get(tx, path)
		if !known {
			return api.Errorf(api.CodeNotFound, "The daemon knows of no keyring at that path.").Next("pdppctl keyrings list")
		}
		controldb.Keyrings.Delete(tx, path)
		event := audit.New(c, OpForgetKeyring, "")
		event.Data.ConnectionCount, event.Data.FailedCount = int64(len(row.Holds)), int64(len(row.Pending))
		event.Append(tx)
		out = describeKeyring(path, row, problem)
		return nil
	})
	return out, err
}
