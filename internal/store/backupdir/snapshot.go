package backupdir

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"pdpp/internal/base/pull"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/packfile"
	"pdpp/pkg/api"
)

// Format is the version of a folder's layout.
const Format = 1

// These bound what is read into memory.
const (
	maxSnapshotBytes = 16 << 20
	maxIndexBytes    = 64 << 20
)

// Name is what a snapshot's file is called. Numbers give the order, since clocks go wrong.
type Name struct {
	Number int
	Time   time.Time
}

const timeLayout = "20060102T150405.000Z"

// File returns its path within the folder.
func (n Name) File() string {
	return fmt.Sprintf("%s/%06d-%s%s", snapshotsDir, n.Number, n.Time.UTC().Format(timeLayout), snapshotSuffix)
}

func parseName(file string) (name Name, ok bool) {
	number, at, _ := strings.Cut(strings.TrimSuffix(file, snapshotSuffix), "-")
	name.Number, _ = strconv.Atoi(number)
	name.Time, _ = time.Parse(timeLayout, at)
	return name, name.Number < math.MaxInt32 && name.File() == path.Join(snapshotsDir, file)
}

// Names lists the snapshots, oldest first. It passes over other files, such as a sync client's.
func (f *Folder) Names() (names []Name, err error) {
	files, err := f.list(snapshotsDir)
	for _, file := range files {
		if name, ok := parseName(file); ok {
			names = append(names, name)
		}
	}
	slices.SortFunc(names, func(a, b Name) int { return cmp.Or(cmp.Compare(a.Number, b.Number), a.Time.Compare(b.Time)) })
	return names, err
}

// Snapshot is as much of one as a keyring still opens. Its file holds a header and then each part, as JSON.
type Snapshot struct {
	Name Name
	// FileBytes is the size of its own file.
	FileBytes int64
	header
	Parts []Part
	// Keys says which parts are left out.
	Keys keyring.Parts
}

type header struct {
	Format int `json:"format"`
	// File keeps a snapshot from being passed off as another.
	File string `json:"file"`
	// HomeID tells whose snapshot it is.
	HomeID  string     `json:"home_id"`
	Summary api.Backup `json:"summary"`
	// AddedBytes is the size of the data files that it added.
	AddedBytes int64 `json:"added_bytes"`
}

// Part is what lies under one key of the keyring.
type Part struct {
	Name string `json:"name"`
	// Index holds its entries, as JSON.
	Index Tree `json:"index"`
	// Uses covers the index and all the entries.
	Uses Uses `json:"uses"`
}

// Entry is a file of an archive.
type Entry struct {
	Name    string      `json:"name"`
	Mode    fs.FileMode `json:"mode"`
	Content Tree        `json:"content"`
	// Dump marks what vault.Store.DumpApart wrote, which needs further extents. Name is then the store's id.
	Dump bool `json:"dump,omitempty"`
	// Stamp, unless it is empty, stays the same only while the content does.
	Stamp string `json:"stamp,omitempty"`
	Uses  Uses   `json:"uses,omitempty"`
}

// Uses says how much of each data file something needs.
type Uses map[string]packfile.Use

func (u Uses) add(file string, use packfile.Use) {
	u[file] = packfile.Use{End: max(u[file].End, use.End), Live: u[file].Live + use.Live}
}

func (u Uses) addExtent(at packfile.Extent) {
	u.add(at.File, packfile.Use{End: at.End(), Live: at.End() - at.Offset})
}

func (u Uses) addAll(other Uses) {
	for file, use := range other {
		u.add(file, use)
	}
}

// Read opens a snapshot, or returns a *Damage.
func (f *Folder) Read(name Name, ring *keyring.Ring) (*Snapshot, error) {
	snapshot, err := f.read(name, ring, false)
	return snapshot, damagedSnapshot(name, err)
}

// ReadKnown is Read, but passes over the parts whose keys are damaged or absent.
func (f *Folder) ReadKnown(name Name, ring *keyring.Ring) (*Snapshot, error) {
	snapshot, err := f.read(name, ring, true)
	return snapshot, damagedSnapshot(name, err)
}

func damagedSnapshot(name Name, cause error) error {
	if cause == nil {
		return nil
	}
	return &Damage{File: name.File(), Cause: cause}
}

func (f *Folder) read(name Name, ring *keyring.Ring, skipUnknown bool) (*Snapshot, error) {
	path := filepath.Join(f.path, name.File())
	if size, err := regularSize(path); err != nil || size > maxSnapshotBytes {
		return nil, cmp.Or(err, keyring.ErrBadStream)
	}
	sealed, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	stream, err := ring.NewReader(bytes.NewReader(sealed))
	if err != nil {
		return nil, err
	}
	stream.SkipUnknown = skipUnknown
	s, text := &Snapshot{Name: name}, json.NewDecoder(stream)
	err = text.Decode(&s.header)
	switch {
	case s.Format > Format:
		return nil, keyring.ErrTooNew
	case err != nil || s.File != name.File():
		return nil, cmp.Or(err, keyring.ErrBadStream)
	}
	if s.Parts, err = decodeAll[Part](text); err != nil {
		return nil, err
	}
	s.Keys, s.FileBytes = stream.Parts, int64(len(sealed))
	return s, nil
}

// maxItems bounds the parts of a snapshot, and the entries of a part.
const maxItems = 200_000

func decodeAll[T any](text *json.Decoder) (all []T, err error) {
	for len(all) <= maxItems {
		var one T
		if err := text.Decode(&one); errors.Is(err, io.EOF) {
			return all, nil
		} else if err != nil {
			return nil, err
		}
		all = append(all, one)
	}
	return nil, keyring.ErrBadStream
}

// Entries returns those of a part, or a *Damage.
func (f *Folder) Entries(s *Snapshot, part Part) ([]Entry, error) {
	if part.Index.Size > maxIndexBytes {
		return nil, &Damage{File: s.Name.File()}
	}
	index := pull.Reader(func(w io.Writer) error { return f.WriteTree(w, part.Index) })
	defer index.Close()
	entries, err := decodeAll[Entry](json.NewDecoder(index))
	return entries, s.Blame(err)
}

// Blame puts down to the snapshot itself an error that names no file.
func (s *Snapshot) Blame(err error) error {
	if _, named := errors.AsType[*Damage](err); err == nil || named {
		return err
	}
	return &Damage{File: s.Name.File()}
}
