// Package keyring keeps named keys in a small file, each in a fixed slot that can
// be overwritten in place, and seals streams in parts under those keys. Erasing a
// slot makes its parts unreadable in every copy of every stream.
package keyring

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/durable"
	"pdpp/internal/base/shred"
)

// The ways in which a file is of no use as a keyring.
var (
	ErrNotKeyring = errors.New("it is not a keyring")
	ErrDamaged    = errors.New("it is damaged")
	ErrTooNew     = errors.New("it has a newer format")
	ErrLocked     = errors.New("another program keeps it locked")
)

// lockWait is far longer than any change takes, and short enough not to hold up a daemon that is stopping.
const lockWait = 2 * time.Second

// The file is a series of slots, none of which spans two sectors. The first has
// the magic and the version for a name, and the keyring's id and own key. An
// unused slot is all zeros, and an erased one has zeros for a key.
const (
	magic   = "pdpp keyring\n"
	version = 1

	nameBytes  = 64
	labelBytes = 16
	keyBytes   = 32
	sumBytes   = 16
	slotBytes  = nameBytes + labelBytes + keyBytes + sumBytes
	// The file grows by whole blocks of the disk. File systems keep smaller
	// files among their own records, where an overwrite does not reach.
	blockBytes = 4096
	maxBytes   = 64 << 20
)

// label stands for a slot in a stream, and says nothing of its name.
type label [labelBytes]byte

type slot struct {
	name  string
	label label
	key   [keyBytes]byte
}

func newSlot(name string) slot {
	s := slot{name: name}
	_, _ = rand.Read(s.label[:]) // never fails
	_, _ = rand.Read(s.key[:])
	return s
}

func (s slot) erased() bool { return s.key == [keyBytes]byte{} }

func (s slot) encode() []byte {
	out := make([]byte, nameBytes, slotBytes)
	copy(out, s.name)
	out = append(append(out, s.label[:]...), s.key[:]...)
	sum := sha256.Sum256(out)
	return append(out, sum[:sumBytes]...)
}

func decodeSlot(raw []byte) (s slot, intact bool) {
	s.name = string(bytes.TrimRight(raw[:nameBytes], "\x00"))
	copy(s.label[:], raw[nameBytes:])
	copy(s.key[:], raw[nameBytes+labelBytes:])
	return s, s == slot{} && [sumBytes]byte(raw[slotBytes-sumBytes:]) == [sumBytes]byte{} || bytes.Equal(s.encode(), raw)
}

// Ring is the content of a keyring.
type Ring struct {
	slots []slot
	// damaged lists the slots that fail their checksums. The first never does.
	damaged []int
}

// ID tells keyrings apart. A copy has the same.
func (r *Ring) ID() string { return hex.EncodeToString(r.slots[0].label[:]) }

// Damaged reports whether some of the keys are damaged.
func (r *Ring) Damaged() bool { return len(r.damaged) > 0 }

// Names returns the names whose keys are not erased.
func (r *Ring) Names() (names []string) {
	seen := map[string]bool{}
	for _, s := range r.slots[1:] {
		if !s.erased() && !seen[s.name] {
			names, seen[s.name] = append(names, s.name), true
		}
	}
	return names
}

// Knows reports whether the name has, or had, a key.
func (r *Ring) Knows(name string) bool {
	return slices.ContainsFunc(r.slots[1:], func(s slot) bool { return s.name == name })
}

// HasErased reports whether a key of that name was erased, and not just replaced, whether or not it has a new one.
func (r *Ring) HasErased(name string) bool {
	return slices.ContainsFunc(r.slots[1:], func(s slot) bool { return s.name == name && s.erased() && !r.hasSuccessor(s) })
}

func decode(file io.Reader) (*Ring, error) {
	if !startsWith(file, magic) {
		return nil, ErrNotKeyring
	}
	content, err := io.ReadAll(io.LimitReader(io.MultiReader(strings.NewReader(magic), file), maxBytes+1))
	if err != nil {
		return nil, err
	}
	if len(content)%blockBytes != 0 {
		return nil, ErrDamaged
	}
	r := &Ring{}
	for raw := range slices.Chunk(content, slotBytes) {
		s, intact := decodeSlot(raw)
		if !intact {
			r.damaged = append(r.damaged, len(r.slots))
		}
		r.slots = append(r.slots, s)
	}
	switch {
	case slices.Contains(r.damaged, 0):
		return nil, ErrDamaged
	case content[len(magic)] > version:
		return nil, ErrTooNew
	}
	return r, nil
}

func startsWith(r io.Reader, text string) bool {
	head := make([]byte, len(text))
	_, err := io.ReadFull(r, head)
	return err == nil && string(head) == text
}

// Is reports whether the file at path begins as a keyring does.
func Is(path string) bool {
	_, err := Read(path)
	return err == nil || errors.Is(err, ErrDamaged) || errors.Is(err, ErrTooNew) || errors.Is(err, ErrLocked)
}

// Read reads a keyring, which may be on a disk that cannot be written.
func Read(path string) (*Ring, error) {
	file, err := openLocked(path, os.O_RDONLY, syscall.LOCK_SH)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return decode(file)
}

func openLocked(path string, flags, lock int) (*os.File, error) {
	file, err := os.OpenFile(path, flags|syscall.O_NONBLOCK, 0o600)
	if errors.Is(err, syscall.EISDIR) {
		return nil, ErrNotKeyring
	} else if err != nil {
		return nil, err
	}
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		_ = file.Close()
		return nil, ErrNotKeyring
	}
	// Any other failure means a disk without locks, as some network disks are.
	deadline := time.Now().Add(lockWait)
	for errors.Is(syscall.Flock(int(file.Fd()), lock|syscall.LOCK_NB), syscall.EWOULDBLOCK) {
		if time.Now().After(deadline) {
			_ = file.Close()
			return nil, ErrLocked
		}
		time.Sleep(lockWait / 200)
	}
	return file, nil
}

// File is a keyring that is open for changes, and locked against other programs.
type File struct {
	*Ring
	// Created means that Create made it.
	Created bool
	file    *os.File
}

// Open opens a keyring.
func Open(path string) (*File, error) { return open(path, 0) }

// Create is Open, but makes a keyring where there is no file or an empty one.
func Create(path string) (*File, error) { return open(path, os.O_CREATE) }

func open(path string, create int) (f *File, err error) {
	f = &File{}
	if f.file, err = openLocked(path, os.O_RDWR|create, syscall.LOCK_EX); err != nil {
		return nil, err
	}
	var info fs.FileInfo
	if info, err = f.file.Stat(); err == nil && info.Size() == 0 && create != 0 {
		err = f.begin(path)
	} else if err == nil {
		f.Ring, err = decode(f.file)
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// begin uses no temporary file, so that the keys only ever lie in one place.
func (f *File) begin(path string) error {
	shred.KeepInPlace(path)
	_ = f.file.Chmod(0o600) // some removable disks have no modes
	f.Ring, f.Created = &Ring{}, true
	err := f.grow()
	if err == nil {
		err = f.put(0, newSlot(magic+string(rune(version))))
	}
	if err == nil {
		err = errors.Join(f.file.Sync(), durable.SyncDir(filepath.Dir(path)))
	}
	if err != nil {
		_ = f.file.Truncate(0)
	}
	return err
}

func (f *File) grow() error {
	size := int64(len(f.slots)) * slotBytes
	if _, err := f.file.WriteAt(make([]byte, blockBytes), size); err != nil {
		_ = f.file.Truncate(size)
		return err
	}
	f.slots = append(f.slots, make([]slot, blockBytes/slotBytes)...)
	return nil
}

func (f *File) put(at int, s slot) error {
	f.slots[at] = s
	_, err := f.file.WriteAt(s.encode(), int64(at)*slotBytes)
	return err
}

// Add durably gives a key to each name that has none. No slot is used twice.
func (f *File) Add(names []string) error {
	known := map[string]bool{}
	for _, name := range f.Names() {
		known[name] = true
	}
	for _, name := range names {
		if known[name] {
			continue
		} else if name == "" || len(name) > nameBytes {
			return fs.ErrInvalid
		}
		if err := f.append(newSlot(name)); err != nil {
			return err
		}
		known[name] = true
	}
	return f.file.Sync()
}

func (f *File) append(s slot) error {
	next := len(f.slots)
	for f.slots[next-1] == (slot{}) {
		next--
	}
	if next == len(f.slots) {
		if err := f.grow(); err != nil {
			return err
		}
	}
	return f.put(next, s)
}

// Erase durably overwrites the keys of the names. The names stay, so that a
// reader can tell an erased key from a lost one.
func (f *File) Erase(names ...string) error {
	var due []int
	for at, s := range f.slots {
		if at > 0 && slices.Contains(names, s.name) {
			due = append(due, at)
		}
	}
	return f.overwrite(due)
}

func (f *File) overwrite(slots []int) (err error) {
	for _, at := range slots {
		if s := f.slots[at]; !s.erased() && !crashpoint.Skips("overwrite") {
			err = errors.Join(err, f.put(at, slot{name: s.name, label: s.label}))
		}
	}
	// Even with nothing found, since an earlier attempt may have died before this.
	return errors.Join(err, f.file.Sync())
}

// Close releases the file. The Ring stays usable.
func (f *File) Close() { _ = f.file.Close() }
