// Package keys keeps the keys that seal a home's connections, in a folder that
// may lie on another disk and that several homes may share.
//
// It destroys no key on a guess. The home remembers its folder, and the folder
// says which home, at which place, owns each key:
//
//	ID          the key of a connection
//	ID.next     the key of its rewrite, while there is one
//	.ID.HOME    marks both as that home's, and lists the fingerprints of their forerunners
//	.HOME       says where that home lies; without it, the folder counts as away
package keys

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/disk"
	"pdpp/internal/store/home"
	"pdpp/internal/store/seal"
)

// OptionsOf returns the options of a home in this process's environment.
func OptionsOf(dir home.Dir) Options { return Options{Home: dir, Named: home.NamedKeys()} }

// Options says whose keys a Folder holds.
type Options struct {
	Home home.Dir
	// Named is the folder that the environment names, if any.
	Named string
	// Erasing means that deleted connections may still have keys.
	Erasing bool
	// ReadOnly keeps Open from recording or finishing anything.
	ReadOnly bool
	// FS is the real file system if nil.
	FS disk.FS
}

// Stores tells a Folder which keys its home needs.
type Stores interface {
	// IDs lists the connections that have a directory.
	IDs() []string
	// Sealing says how one's store is sealed.
	Sealing(id string) Sealing
}

// Sealing is how a store is sealed. The zero value means that this is not known.
type Sealing struct {
	// Plain means that the store has format 1, and Migrating that it is on its way to a key.
	Plain, Migrating bool
	// Fingerprint is that of its key.
	Fingerprint uint64
}

// Slot is one of a connection's two keys.
type Slot string

// The slots.
const (
	Current Slot = ""
	Next    Slot = ".next"
)

// Folder is a home's keys folder.
type Folder struct {
	opts   Options
	stores Stores

	// mu is held throughout each method, so that none overlaps a move. Nothing is locked after it.
	mu     sync.Mutex
	record home.KeysRecord
	// unrecorded holds the ids whose keys are the home's, though that could not be written down yet.
	unrecorded map[string]bool
}

// Open finds a home's keys folder. It succeeds even if that is away or shared, which Check reports.
// What it finds is written down by Record, or with the first new key.
func Open(opts Options, stores Stores) *Folder {
	if opts.FS == nil {
		opts.FS = disk.OS{}
	}
	f := &Folder{opts: opts}
	f.stores = withPostponed{stores, &f.record}
	record, found := opts.Home.KeysRecord()
	if !found {
		record.HomeID = ids.Long("hom")
		record.Folder = f.spell(cmp.Or(opts.Named, opts.Home.DefaultKeys()))
	}
	f.record = record
	f.locate(found && !record.Unmarked)
	_ = f.FinishMove() // the doctor reports a spare folder that stays
	return f
}

// withPostponed counts a deleted store as there while its key waits to be destroyed.
type withPostponed struct {
	Stores
	record *home.KeysRecord
}

func (s withPostponed) IDs() []string {
	return slices.AppendSeq(s.Stores.IDs(), maps.Keys(s.record.Postponed))
}

func (s withPostponed) Sealing(id string) Sealing {
	if fingerprint, postponed := s.record.Postponed[id]; postponed {
		return Sealing{Fingerprint: fingerprint}
	}
	return s.Stores.Sealing(id)
}

// Postpone notes which key a store has, before the store is erased without it. If the
// folder has no marks yet, nothing else could show later that the key is this home's.
func (f *Folder) Postpone(id string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if _, noted := f.record.Postponed[id]; noted {
		return
	}
	fingerprint := f.stores.Sealing(id).Fingerprint
	if f.record.Postponed == nil {
		f.record.Postponed = map[string]uint64{}
	}
	f.record.Postponed[id] = fingerprint
	_ = f.saveRecord() // a full disk must not stop a delete
}

// Postponed reports whether a connection's key waits to be destroyed.
func (f *Folder) Postponed(id string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	_, postponed := f.record.Postponed[id]
	return postponed
}

// spell returns a folder as the record holds it.
func (f *Folder) spell(dir string) string {
	if dir == f.opts.Home.DefaultKeys() {
		return ""
	}
	return dir
}

func (f *Folder) dir() dir {
	return f.at(cmp.Or(f.record.Folder, f.opts.Home.DefaultKeys()))
}

func (f *Folder) at(path string) dir { return dir{path: path, homeID: f.record.HomeID, fs: f.opts.FS} }

// Path returns the folder's path.
func (f *Folder) Path() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.dir().path
}

// File returns the path of a connection's key.
func (f *Folder) File(id string) string { return filepath.Join(f.Path(), id) }

// Has reports whether there is a key in a slot, whoever owns it.
func (f *Folder) Has(id string, slot Slot) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return exists(f.dir().key(id, slot))
}

// Read returns a key, whoever owns it. If there is none, the error matches ErrAway or fs.ErrNotExist.
func (f *Folder) Read(id string, slot Slot) (*seal.BlockKey, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	key, err := seal.ReadBlockKey(f.dir().key(id, slot))
	if err != nil && f.standing() == away {
		return nil, awayError()
	}
	return key, err
}

// Check returns why the home may not make or destroy keys now, or nil.
func (f *Folder) Check() error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.standing().refusal()
}

// CheckKey is Check for one connection, whose key may be another home's.
func (f *Folder) CheckKey(id string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.checkKey(id)
}

func (f *Folder) checkKey(id string) error {
	if err := f.standing().refusal(); err != nil {
		return err
	}
	if f.owns(id) || !f.dir().hasKey(id) {
		return nil
	}
	// A plain store has no key, so this one seals a copy that was converted.
	if f.dir().ownedByAnother(id) || f.stores.Sealing(id).Plain {
		return sharedError()
	}
	return nil
}

func (f *Folder) owns(id string) bool { return f.unrecorded[id] || exists(f.dir().mark(id)) }

// Owns reports whether Destroy would destroy a key of the connection now.
func (f *Folder) Owns(id string) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.standing() == owned && f.owns(id) && f.dir().hasKey(id)
}

// keyBytes fills a block of the disk. File systems keep smaller files among
// their own records, where an overwrite does not reach.
const keyBytes = 4096

// Create durably makes a key in a slot that is empty.
func (f *Folder) Create(id string, slot Slot) (*seal.BlockKey, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.checkKey(id); err != nil {
		return nil, err
	}
	if !f.owns(id) && f.dir().hasKey(id) {
		return nil, sharedError()
	}
	secret := make([]byte, keyBytes)
	_, _ = rand.Read(secret) // never fails
	err := f.recordClaims()
	if err == nil {
		err = f.dir().putKey(id, slot, secret)
	}
	if err != nil {
		return nil, boltfile.WriteError(err)
	}
	return seal.NewBlockKey(secret), nil
}

// Destroy overwrites a key where it lies, and reports whether there was one of the
// home's to destroy. The file stays until Promote or Remove.
func (f *Folder) Destroy(id string, slot Slot) (bool, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.checkKey(id); err != nil || !f.owns(id) {
		return false, err
	}
	return f.opts.FS.Overwrite(f.dir().key(id, slot))
}

// Promote puts a connection's next key in the place of the current one, which has been destroyed.
func (f *Folder) Promote(id string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.checkKey(id); err != nil {
		return err
	}
	d := f.dir()
	if err := d.fs.Rename(d.key(id, Next), d.key(id, Current)); err != nil {
		return err
	}
	return d.fs.SyncDir(d.path)
}

// Abandon destroys and removes a connection's next key.
func (f *Folder) Abandon(id string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.checkKey(id); err != nil || !f.owns(id) {
		return err
	}
	return f.dir().shred(id, Next)
}

// Remove removes the files of a connection whose keys have been destroyed. Sync makes that durable.
func (f *Folder) Remove(id string) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	err := f.checkKey(id)
	if _, postponed := f.record.Postponed[id]; postponed && !errors.Is(err, ErrAway) {
		delete(f.record.Postponed, id)
		_ = f.saveRecord() // the note is harmless
	}
	if err != nil || !f.owns(id) {
		return err
	}
	delete(f.unrecorded, id)
	return f.dir().remove(id)
}

// Sync makes removals durable.
func (f *Folder) Sync() error {
	err := f.opts.FS.SyncDir(f.Path())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Rewriting returns the connections that have a next key.
func (f *Folder) Rewriting() (found []string) {
	for _, name := range names(f.Path()) {
		if id, ok := strings.CutSuffix(name, string(Next)); ok {
			found = append(found, id)
		}
	}
	return found
}

// Listed returns the connections that have a key which is no other home's.
func (f *Folder) Listed() []string {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.standing() != owned {
		return nil
	}
	others := f.dir().othersKeys()
	return slices.DeleteFunc(names(f.dir().path), func(name string) bool { return !ids.WellFormed(name) || others[name] })
}

// Retire notes that a connection's key with that fingerprint is being replaced.
// The note only serves to explain a store that was put back, so it may fail.
func (f *Folder) Retire(id string, fingerprint uint64) {
	const mostKept = 200 // fits one block of the disk
	f.mu.Lock()
	defer f.mu.Unlock()
	if mark := f.dir().mark(id); exists(mark) {
		retired := append(f.dir().retired(id), spellFingerprint(fingerprint))
		_ = os.WriteFile(mark, []byte(strings.Join(retired[max(len(retired)-mostKept, 0):], "\n")), 0o600)
	}
}

// Retired reports whether a connection once had the key with that fingerprint.
func (f *Folder) Retired(id string, fingerprint uint64) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Contains(f.dir().retired(id), spellFingerprint(fingerprint))
}

func spellFingerprint(fingerprint uint64) string { return fmt.Sprintf("%016x", fingerprint) }

// Release undoes Open for a home that has no keys, such as one whose restore has failed.
func (f *Folder) Release() {
	f.mu.Lock()
	defer f.mu.Unlock()
	d := f.dir()
	if f.standing() != owned || len(d.ownKeys()) > 0 {
		return
	}
	_ = os.Remove(f.opts.Home.KeysRecordFile())
	_ = os.Remove(d.marker())
	if f.record.Folder == "" {
		_ = syscall.Rmdir(d.path) // only if it is empty
	}
}
