package keys

import (
	"bytes"
	"cmp"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"
	"syscall"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// Moved is what Move did.
type Moved struct {
	From, To string
	// Keys counts the connections whose keys are in the new folder, and Left those of
	// them whose old keys stay, because another home needs them.
	Keys, Left int
}

// Move copies the home's keys to the folder at path, makes that the home's folder, and then
// overwrites the old keys that are the home's own. Rewriting the home's record commits it.
// Whichever folder is not the home's after a crash is its spare, which FinishMove empties.
func (f *Folder) Move(path string) (Moved, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	from, to := f.dir(), f.at(path)
	moved := Moved{From: from.path, To: path}
	was := f.standing()
	if was == away {
		return moved, awayError()
	}
	if err := cmp.Or(f.recordClaims(), f.emptySpare()); err != nil {
		return moved, boltfile.WriteError(err)
	}
	moving := f.moving(from, was)
	if err := checkDestination(from, to, moving); err != nil {
		return moved, err
	}
	if err := f.copyKeys(from, to, moving); err != nil {
		_ = f.emptySpare() // the next start tries again
		return moved, boltfile.WriteError(err)
	}
	crashpoint.At("keys.before_commit")

	record := home.KeysRecord{HomeID: f.record.HomeID, Folder: f.spell(path), MovedFrom: cmp.Or(f.opts.Named, from.path)}
	if was == owned {
		record.Spare = from.path
	}
	if err := f.save(record); err != nil {
		// The record may have been replaced all the same, so both folders stay until the next start.
		f.record, _ = f.opts.Home.KeysRecord()
		return moved, boltfile.WriteError(err)
	}
	crashpoint.At("keys.after_commit")
	for _, id := range moving {
		moved.Keys++
		if was != owned || !exists(from.mark(id)) {
			moved.Left++
		}
	}
	return moved, boltfile.WriteError(f.emptySpare())
}

// moving lists the connections whose keys the home owns or needs.
func (f *Folder) moving(from dir, was standing) (found []string) {
	if was == owned {
		found = slices.DeleteFunc(from.ownKeys(), func(id string) bool { return !from.hasKey(id) })
	}
	for _, id := range f.stores.IDs() {
		if !slices.Contains(found, id) && from.opens(id, f.stores.Sealing(id)) {
			found = append(found, id)
		}
	}
	return found
}

func checkDestination(from, to dir, moving []string) error {
	if home.RealPath(from.path) == home.RealPath(to.path) {
		return api.Invalid("path", "The keys are in %s already.", to.path).Next("Name another folder.")
	}
	if slices.ContainsFunc(moving, to.hasKey) || len(to.ownKeys()) > 0 {
		return api.Errorf(api.CodeInvalidState, "%s holds keys of this home's connections already, and a key is never replaced.", to.path).Next("Name another folder.")
	}
	if err := to.create(); err != nil {
		return unusable(to.path, err)
	}
	return nil
}

// copyKeys makes to the home's spare before any key lies there.
func (f *Folder) copyKeys(from, to dir, moving []string) error {
	if err := writeJSON(to.marker(), f.ownMarker(to)); err != nil {
		return unusable(to.path, err)
	}
	record := f.record
	record.Spare = to.path
	if err := f.save(record); err != nil {
		return err
	}
	for _, id := range moving {
		if err := cmp.Or(copyKey(from, to, id, Current), copyKey(from, to, id, Next)); err != nil {
			return err
		}
		_ = os.WriteFile(to.mark(id), []byte(strings.Join(from.retired(id), "\n")), 0o600) // as in Retire
	}
	return nil
}

func copyKey(from, to dir, id string, slot Slot) error {
	secret, err := os.ReadFile(from.key(id, slot))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return boltfile.ReadError(err)
	}
	if err := to.putKey(id, slot, secret); err != nil {
		return err
	}
	if written, err := os.ReadFile(to.key(id, slot)); err != nil || !bytes.Equal(written, secret) {
		return api.Errorf(api.CodeStorageFailed, "%s did not give back a key that was written to it. Nothing was changed.", to.path).Next("Name a folder on another disk.")
	}
	return nil
}

// Spare returns the folder in which an unfinished move has left copies of the keys, or "".
func (f *Folder) Spare() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.record.Spare
}

// FinishMove destroys those copies.
func (f *Folder) FinishMove() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.emptySpare()
}

func (f *Folder) emptySpare() error {
	if f.record.Spare == "" || f.opts.ReadOnly {
		return nil
	}
	spare := f.at(f.record.Spare)
	held := f.judge(spare)
	// While the home's own folder is away, the spare may hold the only keys within reach.
	if held == away || f.judge(f.dir()) == away {
		return awayError()
	}
	ours := held == owned && home.RealPath(spare.path) != home.RealPath(f.dir().path)
	if ours {
		if err := spare.destroyAll(); err != nil {
			return err
		}
	}
	record := f.record
	record.Spare = ""
	if err := f.save(record); err != nil || !ours {
		return err
	}
	_ = os.Remove(spare.marker()) // it holds no secret
	if spare.path == f.opts.Home.DefaultKeys() {
		_ = syscall.Rmdir(spare.path) // only if it is empty
	}
	return nil
}

// destroyAll overwrites and removes all of the home's keys.
func (d dir) destroyAll() error {
	for _, id := range d.ownKeys() {
		if err := cmp.Or(d.shred(id, Current), d.shred(id, Next)); err != nil {
			return err
		}
		if err := d.remove(id); err != nil {
			return err
		}
	}
	return d.fs.SyncDir(d.path)
}
