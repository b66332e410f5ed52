package keys

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
	"pdpp/internal/store/disk"
	"pdpp/internal/store/seal"
)

// dir is the files of one home in one folder.
type dir struct {
	path, homeID string
	fs           disk.FS
}

func (d dir) key(id string, slot Slot) string { return filepath.Join(d.path, id+string(slot)) }
func (d dir) mark(id string) string           { return filepath.Join(d.path, "."+id+"."+d.homeID) }
func (d dir) marker() string                  { return filepath.Join(d.path, "."+d.homeID) }

func (d dir) hasKey(id string) bool { return exists(d.key(id, Current)) || exists(d.key(id, Next)) }

// exists counts a file as there unless the file system says that it is not.
func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR)
}

// names lists what can be listed of a folder.
func names(path string) (found []string) {
	entries, _ := os.ReadDir(path)
	for _, entry := range entries {
		found = append(found, entry.Name())
	}
	return found
}

// marks yields each connection that is marked, with the id of the home that owns its keys.
func (d dir) marks() iter.Seq2[string, string] {
	return func(yield func(id, homeID string) bool) {
		for _, name := range names(d.path) {
			parts := strings.Split(name, ".")
			if len(parts) == 3 && parts[0] == "" && strings.HasPrefix(parts[2], "hom_") && !yield(parts[1], parts[2]) {
				return
			}
		}
	}
}

func (d dir) ownKeys() (own []string) {
	for id, homeID := range d.marks() {
		if homeID == d.homeID {
			own = append(own, id)
		}
	}
	return own
}

func (d dir) othersKeys() map[string]bool {
	others := map[string]bool{}
	for id, homeID := range d.marks() {
		if homeID != d.homeID {
			others[id] = true
		}
	}
	return others
}

func (d dir) ownedByAnother(id string) bool { return d.othersKeys()[id] }

func (d dir) retired(id string) []string {
	text, _ := os.ReadFile(d.mark(id))
	return strings.Fields(string(text))
}

// create makes the folder if need be.
func (d dir) create() error {
	if !exists(d.path) {
		if err := os.MkdirAll(d.path, 0o700); err != nil {
			return err
		}
		if err := d.fs.SyncDir(filepath.Dir(d.path)); err != nil {
			return err
		}
	}
	shred.KeepInPlace(d.path)
	return nil
}

// putMark is made durable by the folder's next sync.
func (d dir) putMark(id string) error {
	file, err := d.fs.OpenFile(d.mark(id), os.O_CREATE)
	if err != nil {
		return err
	}
	return file.Close()
}

// putKey uses no temporary file, so that a key only ever lies in one place.
func (d dir) putKey(id string, slot Slot, secret []byte) error {
	if err := d.putMark(id); err != nil {
		return err
	}
	shred.KeepInPlace(d.path)
	file, err := d.fs.OpenFile(d.key(id, slot), os.O_CREATE|os.O_EXCL)
	if err != nil {
		return err
	}
	_, err = file.WriteAt(secret, 0)
	err = errors.Join(err, file.Sync(), file.Close(), d.fs.SyncDir(d.path))
	if err != nil {
		_ = d.shred(id, slot)
	}
	return err
}

// shred overwrites a key and removes it.
func (d dir) shred(id string, slot Slot) error {
	if _, err := d.fs.Overwrite(d.key(id, slot)); err != nil {
		return err
	}
	return os.RemoveAll(d.key(id, slot))
}

// remove takes the mark last, so that no key is left without an owner.
func (d dir) remove(id string) error {
	for _, path := range []string{d.key(id, Next), d.key(id, Current), d.mark(id)} {
		if err := os.RemoveAll(path); err != nil {
			return err
		}
	}
	return nil
}

// opens reports whether a key of the connection is the one that its store needs.
func (d dir) opens(id string, store Sealing) bool {
	if store.Plain {
		return store.Migrating && !exists(d.key(id, Current)) && exists(d.key(id, Next))
	}
	return slices.ContainsFunc([]Slot{Current, Next}, func(slot Slot) bool {
		key, err := seal.ReadBlockKey(d.key(id, slot))
		return err == nil && key.Fingerprint() == store.Fingerprint
	})
}

// destroyed reports whether a connection's key has been overwritten already.
func (d dir) destroyed(id string) bool {
	secret, err := os.ReadFile(d.key(id, Current))
	return err == nil && len(bytes.Trim(secret, "\x00")) == 0 && !exists(d.key(id, Next))
}

func writeJSON(path string, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return durable.WriteFile(path, append(text, '\n'))
}
