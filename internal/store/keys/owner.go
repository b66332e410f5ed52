package keys

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// standing is how a home stands to a folder.
type standing int

const (
	// owned means that the home may make keys there, and destroy its own.
	owned standing = iota
	// away means that the folder is not there, as when its disk is not mounted.
	away
	// shared means that the home is a copy of the one that the folder belongs to, or may be.
	shared
)

// The reasons for which a home may not make or destroy a key. Each is wrapped in an *api.Error.
var (
	ErrAway   = errors.New("the keys folder is away")
	ErrShared = errors.New("the keys are another home's")
)

// refusal is an *api.Error that also matches its reason.
type refusal struct {
	coded  *api.Error
	reason error
}

func (r refusal) Error() string   { return r.coded.Error() }
func (r refusal) Unwrap() []error { return []error{r.coded, r.reason} }

func awayError() error {
	coded := api.Errorf(api.CodeStoreKeyMissing, "The keys folder is not there, so no key can be read, made or destroyed. Nothing is lost while it is only out of reach.")
	return refusal{coded.Next(`Mount its disk, or put it back. "pdppctl doctor" says where it should be.`), ErrAway}
}

func sharedError() error {
	coded := api.Errorf(api.CodeInvalidState, "This home is a copy, and its keys belong to the home that it was copied from, so it makes and destroys none.")
	return refusal{coded.Next(`Give it keys of its own with "pdppctl keys move DIR".`), ErrShared}
}

func (s standing) refusal() error {
	switch s {
	case away:
		return awayError()
	case shared:
		return sharedError()
	}
	return nil
}

// marker says where the home that owns some of a folder's keys lies.
type marker struct {
	// Place is empty if the folder lies directly inside the home.
	Place string `json:"place,omitempty"`
	// Device and Inode are those of the home's directory. A rename keeps them, and a copy does not.
	Device uint64 `json:"device,omitempty"`
	Inode  uint64 `json:"inode,omitempty"`
}

func markerAt(place string) marker {
	var stat syscall.Stat_t
	_ = syscall.Stat(place, &stat)                                         // zeros match no directory
	return marker{Place: place, Device: uint64(stat.Dev), Inode: stat.Ino} //nolint:unconvert // the type differs by system
}

func (d dir) readMarker() (m marker, found bool) {
	text, err := os.ReadFile(d.marker())
	if err != nil {
		return m, false
	}
	_ = json.Unmarshal(text, &m) // a damaged one names no other home
	return m, true
}

func (f *Folder) place() string { return home.RealPath(string(f.opts.Home)) }

// holdsInside reports whether d lies directly inside the home, where no copy of the home shares it.
func (f *Folder) holdsInside(d dir) bool { return filepath.Dir(home.RealPath(d.path)) == f.place() }

func (f *Folder) ownMarker(d dir) marker {
	if f.holdsInside(d) {
		return marker{}
	}
	return markerAt(f.place())
}

// judge says how the home stands to d, and changes nothing.
func (f *Folder) judge(d dir) standing {
	m, found := d.readMarker()
	switch {
	case !found:
		return away
	case f.holdsInside(d) || m.Place == f.place():
		return owned
	case m.Place == "":
		if usesFolder(filepath.Dir(home.RealPath(d.path)), d) {
			return shared
		}
		return owned
	case mayBeInUse(m, markerAt(f.place()), d):
		return shared
	}
	return owned
}

// usesFolder reports whether a home with d's id lies at place, and has no keys folder other than d.
func usesFolder(place string, d dir) bool {
	other := home.Dir(place)
	record, found := other.KeysRecord()
	if !found || record.HomeID != d.homeID {
		return false
	}
	theirs := dir{path: other.Keys(), homeID: d.homeID}
	return !exists(theirs.marker()) || home.RealPath(theirs.path) == home.RealPath(d.path)
}

// mayBeInUse reports whether the home that a marker names may still need d. It
// does not if it was moved, and so is the one that now lies here.
func mayBeInUse(then, here marker, d dir) bool {
	if usesFolder(then.Place, d) {
		return true
	}
	if then.Device == here.Device && then.Inode == here.Inode || exists(home.Dir(then.Place).KeysRecordFile()) {
		return false
	}
	parent := filepath.Dir(then.Place)
	for _, name := range names(parent) {
		renamed := markerAt(filepath.Join(parent, name))
		if renamed.Device == then.Device && renamed.Inode == then.Inode && usesFolder(renamed.Place, d) {
			return true
		}
	}
	// If what remains of its path lies on another device, its disk may only be unmounted.
	remains := then.Place
	for !exists(remains) {
		remains = filepath.Dir(remains)
	}
	return markerAt(remains).Device != then.Device
}

// standing says how the home stands to its folder now, and takes up one that has come back.
func (f *Folder) standing() standing {
	d := f.dir()
	now := f.judge(d)
	switch {
	case now == away && f.unrecorded != nil && (exists(d.path) || len(f.unrecorded) == 0):
		return owned
	case now == away && f.holdsKeys(d):
		f.adopt(d)
		_ = f.recordClaims() // as in Record
		return owned
	case now == owned && !f.opts.ReadOnly:
		if m, _ := d.readMarker(); m != f.ownMarker(d) {
			_ = writeJSON(d.marker(), f.ownMarker(d)) // the next call judges again
		}
	}
	return now
}

// holdsKeys reports whether d has a key of any of the home's connections.
func (f *Folder) holdsKeys(d dir) bool { return slices.ContainsFunc(f.stores.IDs(), d.hasKey) }

// needsKeys reports whether the home has made keys that still matter.
func (f *Folder) needsKeys() bool {
	return f.opts.Erasing || slices.ContainsFunc(f.stores.IDs(), func(id string) bool { return !f.stores.Sealing(id).Plain })
}

// locate settles, at the start, on the folder that the home remembers or on the one that the environment names.
func (f *Folder) locate(remembered bool) {
	current := f.dir()
	if named := f.ignored(); named != "" {
		inUse := f.judge(current) == owned && f.holdsKeys(current)
		if !inUse && (f.holdsKeys(f.at(named)) || !f.needsKeys()) {
			f.adopt(f.at(named))
			return
		}
	}
	if f.judge(current) != away {
		return
	}
	inside := f.at(f.opts.Home.DefaultKeys())
	neverMade := !remembered || current.path == inside.path && !exists(inside.path)
	switch {
	case f.holdsKeys(current):
		f.adopt(current)
	case f.holdsKeys(inside):
		f.adopt(inside)
	case neverMade && !f.needsKeys():
		f.adopt(current)
	}
}

// Ignored returns the folder that the environment names, if the keys lie in another.
func (f *Folder) Ignored() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.ignored()
}

func (f *Folder) ignored() string {
	named := f.opts.Named
	if named == "" || named == f.record.MovedFrom || home.RealPath(named) == home.RealPath(f.dir().path) {
		return ""
	}
	return named
}

// adopt makes d the home's folder, and claims the keys there that have no owner yet and are the home's.
func (f *Folder) adopt(d dir) {
	f.record.Folder = f.spell(d.path)
	if f.judge(d) == shared {
		_ = f.saveRecord() // the next start comes to the same result
		return
	}
	f.unrecorded = map[string]bool{}
	others, inside := d.othersKeys(), f.holdsInside(d)
	for _, id := range f.stores.IDs() {
		if d.hasKey(id) && (inside || !others[id] && (d.opens(id, f.stores.Sealing(id)) || d.destroyed(id))) {
			f.unrecorded[id] = true
		}
	}
}

// Record writes down which keys are the home's, if that is still to do. It may fail, since
// a full disk must stop neither a start nor a delete.
func (f *Folder) Record() {
	f.mu.Lock()
	defer f.mu.Unlock()
	_ = f.recordClaims()
}

// recordClaims writes down what adopt has found. The marker comes last, since it ends the search for keys.
func (f *Folder) recordClaims() error {
	if f.unrecorded == nil || f.opts.ReadOnly {
		return nil
	}
	d := f.dir()
	if err := d.create(); err != nil {
		return err
	}
	f.record.Unmarked = true
	if err := f.saveRecord(); err != nil {
		return err
	}
	for id := range f.unrecorded {
		if err := d.putMark(id); err != nil {
			return err
		}
	}
	if err := writeJSON(d.marker(), f.ownMarker(d)); err != nil {
		return err
	}
	f.record.Unmarked = false
	if err := f.saveRecord(); err != nil {
		return err
	}
	f.unrecorded = nil
	return nil
}

func (f *Folder) saveRecord() error { return f.save(f.record) }

// save makes record the home's, if it can be written.
func (f *Folder) save(record home.KeysRecord) error {
	if f.opts.ReadOnly {
		return nil
	}
	if err := writeJSON(f.opts.Home.KeysRecordFile(), record); err != nil {
		return err
	}
	f.record = record
	return nil
}

// Claim makes path the home's folder on its owner's word, with the keys there that open
// its stores, whichever home had them. It returns the number of those keys.
func (f *Folder) Claim(path string) (claimed int, err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	d := f.at(path)
	if err := d.create(); err != nil {
		return 0, unusable(path, err)
	}
	f.record.Folder, f.record.Spare = f.spell(path), ""
	f.unrecorded = map[string]bool{}
	for _, id := range f.stores.IDs() {
		if d.opens(id, f.stores.Sealing(id)) {
			f.unrecorded[id] = true
		}
	}
	for id, homeID := range d.marks() {
		if homeID == d.homeID || !f.unrecorded[id] {
			continue
		}
		if err := os.Remove(dir{path: path, homeID: homeID}.mark(id)); err != nil {
			return 0, unusable(path, err)
		}
	}
	claimed = len(f.unrecorded)
	return claimed, boltfile.WriteError(f.recordClaims())
}

func unusable(path string, err error) error {
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	return api.Invalid("path", "%s cannot be the keys folder: %v. Nothing was changed.", path, err).Next("Name a folder that you can write to.")
}
