package backup

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/doctor"
	"pdpp/internal/core/rules"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/seal"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// RestoreOptions qualifies a restore.
type RestoreOptions struct {
	// EndAccess ends every credential and pauses every schedule.
	EndAccess bool
	// Cascade is a delete's, for the connections that were deleted after the backup.
	Cascade []connections.Hook
}

// Restore fills an empty home, whose lock the caller holds, from a backup.
//
// Everything is unpacked and checked in a directory of its own. Renaming that
// directory is the commit point: before it the home is still empty, and after
// it Finish moves the parts into place, at the next start if need be.
func Restore(ctx context.Context, dir home.Dir, origin Origin, opts RestoreOptions) (result api.Restoration, err error) {
	if err := CheckEmpty(dir); err != nil {
		return result, err
	}
	from, err := origin.open(false)
	if err != nil {
		return result, err
	}
	defer from.close()
	if err := from.checkKeyringWhole(); err != nil {
		return result, err
	}
	draft := home.Dir(dir.Restoring())
	if err := errors.Join(discardDraft(dir), os.MkdirAll(draft.Connections(), 0o700)); err != nil {
		return result, boltfile.WriteError(err)
	}
	defer func() { _ = discardDraft(dir) }()
	u := &unpacker{from: from, into: draft, cascade: opts.Cascade, stores: map[string]bool{}}
	if result, err = u.fill(ctx, dir, opts.EndAccess); err != nil {
		return result, err
	}
	if err := errors.Join(ctx.Err(), syncTree(string(draft))); err != nil {
		return result, err
	}
	placed, err := placeKey(dir, u.key)
	if err != nil {
		return result, err
	}
	crashpoint.At("restore.before_commit")
	if err := os.Rename(string(draft), dir.Restored()); err != nil {
		if placed {
			_ = os.Remove(dir.KeyFile())
		}
		return result, boltfile.WriteError(err)
	}
	if err := Finish(dir); err != nil {
		return result, err
	}
	checkup, err := doctor.CheckStopped(context.WithoutCancel(ctx), dir)
	result.Home, result.Findings = string(dir), checkup.Findings
	return result, err
}

// fill unpacks and checks an archive. The stores' keys go straight to the keys
// folder of the home, so that they only ever lie there.
func (u *unpacker) fill(ctx context.Context, dir home.Dir, accessEnded bool) (result api.Restoration, err error) {
	if u.pool, err = vault.NewPool(u.into.Connections(), keys.OptionsOf(dir)); err != nil {
		return result, boltfile.WriteError(err)
	}
	defer u.pool.Close()
	if err := u.unpack(ctx, u.entry); err != nil {
		return result, err
	}
	result = api.Restoration{Backup: u.summary.Backup, AccessEnded: accessEnded, ErasedConnectionIDs: u.from.deleted(), SupersededConnectionIDs: u.from.superseded()}
	result.Keyring, result.KeyringCreated = u.from.keyringPath, false
	err = u.adopt(&result)
	return result, err
}

// discardDraft erases what a restore that never committed has made, keys included.
func discardDraft(dir home.Dir) error {
	draft := home.Dir(dir.Restoring())
	if !exists(string(draft)) {
		return nil
	}
	// A home that has noted no keys folder has made no key, and must not be left waiting to destroy one.
	if !exists(dir.KeysRecordFile()) {
		return shred.Remove(string(draft))
	}
	pool, err := vault.NewPool(draft.Connections(), keys.OptionsOf(dir))
	if err != nil {
		return err
	}
	defer pool.Close()
	ids, err := pool.Directories()
	for i := 0; err == nil && i < len(ids); i++ {
		_, err = pool.Erase(ids[i], func() {})
	}
	if err != nil {
		return err
	}
	pool.Keys().Release()
	return shred.Remove(string(draft))
}

// CheckEmpty refuses a home that holds anything that a restore would replace.
func CheckEmpty(dir home.Dir) error {
	stored, _ := os.ReadDir(dir.Connections())
	if len(stored) == 0 && !exists(dir.ControlDB()) && !exists(dir.Restored()) {
		return nil
	}
	return api.Errorf(api.CodeInvalidState, "%s is in use already, and a restore replaces nothing.", dir).
		Next("Restore to a new directory with --home DIR, or stop the daemon and move this one aside.")
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// adopt requires that the unpacked stores open and belong together, brings each
// row's counts up to its store's, and records the restore.
func (u *unpacker) adopt(result *api.Restoration) error {
	if !exists(u.into.ControlDB()) || u.summary.KeyIncluded != (u.key != nil) {
		return invalid("part of it is missing")
	}
	db, err := controldb.Open(u.into.ControlDB())
	if err != nil {
		return unusable(err)
	}
	defer db.Close()
	c := caller.Daemon("restore", "")
	c.Host = true
	if err := cmp.Or(db.Upgrade(), db.Update(func(tx *controldb.Tx) error { return u.checkRows(tx, c) })); err != nil {
		return unusable(err)
	}
	if result.WaitingRuleIDs, err = rules.Restore(db, u.pool, u.summary.Rules); err != nil {
		return unusable(err)
	}
	conns := connections.New(db, u.pool, nil, nil, nil)
	for _, id := range slices.Sorted(maps.Keys(u.stores)) {
		if _, err := conns.Stored(id); err != nil {
			return unusable(err)
		}
	}
	if _, err := doctor.New(u.into, db, conns, nil).Recount(c); err != nil {
		return unusable(err)
	}
	return unusable(db.Update(func(tx *controldb.Tx) error {
		if len(result.ErasedConnectionIDs)+len(result.SupersededConnectionIDs) > 0 {
			recount(tx, &result.Backup)
		}
		// control.db was copied before the backup ended.
		noteBackup(tx, u.from.keyringPath, result.CreatedAt)
		for _, id := range u.summary.Renewal.IDs {
			if u.from.ring != nil && u.from.ring.KeyCount(id) == 1 {
				noteRetired(tx, u.from.keyringPath, []string{id}, u.summary.Renewal.At)
			}
		}
		event := audit.New(c, OpRestore, "")
		event.Data.ConnectionCount, event.Data.RecordCount = result.ConnectionCount, &result.RecordCount
		// A backup holds no search index, and this has the daemon build them.
		for id, conn := range maps.Collect(controldb.Connections.All(tx)) {
			conn.Holdings.Tidy = false
			connections.SetHoldings(tx, id, conn.Holdings)
		}
		tx.TraceIssuers()
		result.Access = listAccess(tx, c)
		if result.AccessEnded {
			event.Data.Reason = reasonAccessEnded
			endAccess(tx, c, result.Access)
		}
		event.Append(tx)
		return nil
	}))
}

func recount(tx *controldb.Tx, counts *api.Backup) {
	counts.ConnectionCount, counts.RecordCount, counts.BlobCount = 0, 0, 0
	for _, conn := range controldb.Connections.All(tx) {
		counts.ConnectionCount++
		counts.RecordCount += conn.Holdings.Records()
		counts.BlobCount += conn.Holdings.BlobCount
	}
}

// checkRows leaves a row for each store that arrived, and for each that the backup could not read.
func (u *unpacker) checkRows(tx *controldb.Tx, c caller.Caller) error {
	if err := tx.CheckIDs(); err != nil {
		return err
	}
	if err := u.from.dropErased(tx, c, u.cascade); err != nil {
		return err
	}
	for id := range controldb.Connections.All(tx) {
		if u.stores[id] {
			continue
		} else if !slices.Contains(u.summary.Damaged, id) {
			return invalid("the store of %s is missing", id)
		} else if err := u.checkKeyFree(id); err != nil {
			return err
		}
	}
	for id := range u.stores {
		if !controldb.Connections.Has(tx, id) {
			return invalid("the store of %s belongs to no connection", id)
		}
	}
	return nil
}

// unusable blames the archive for a store that cannot be read.
func unusable(err error) error {
	if api.CodeOf(err) == api.CodeStoreCorrupt {
		return invalid("%s", strings.TrimSuffix(err.Error(), "."))
	}
	return err
}

// placeKey writes the archive's key, if it has one. Another key is never
// replaced: with PDPP_KEY_FILE it could be a live home's.
func placeKey(dir home.Dir, key *seal.Key) (placed bool, err error) {
	if key == nil {
		return false, nil
	}
	if !exists(dir.KeyFile()) {
		return true, boltfile.WriteError(durable.WriteFile(dir.KeyFile(), key.Text()))
	}
	if present, err := seal.Read(dir.KeyFile()); err == nil && bytes.Equal(present.Text(), key.Text()) {
		return false, nil
	}
	return false, api.Errorf(api.CodeInvalidState, "%s is not the archive's key, and a restore replaces nothing.", dir.KeyFile()).Next("Move that file aside.")
}

func syncTree(root string) error {
	return boltfile.WriteError(filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.IsDir() {
			return err
		}
		return durable.SyncDir(path)
	}))
}

// Finish moves a committed restore into place, if there is one. The caller
// holds the home's lock.
func Finish(dir home.Dir) error {
	done := home.Dir(dir.Restored())
	if !exists(string(done)) {
		return nil
	}
	for _, move := range [][2]string{{done.Connections(), dir.Connections()}, {done.ControlDB(), dir.ControlDB()}} {
		from, to := move[0], move[1]
		if err := durable.SyncDir(string(dir)); err != nil {
			return boltfile.WriteError(err)
		}
		if !exists(from) {
			continue
		}
		_ = syscall.Rmdir(to) // only if it is an empty directory
		if exists(to) {
			return api.Errorf(api.CodeInvalidState, "%s is in the way of the restore in %s.", to, done).Next("Move one of them aside.")
		}
		if err := os.Rename(from, to); err != nil {
			return boltfile.WriteError(err)
		}
		crashpoint.At("restore.after_commit")
	}
	return boltfile.WriteError(errors.Join(durable.SyncDir(string(dir)), os.Remove(string(done))))
}
