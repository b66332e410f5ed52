// Package backupdir is the folder of an incremental backup. No file in it changes once it has its name.
//
//	snapshots/NUMBER-TIME.snapshot   a keyring's stream, whose parts each lead to a list of entries
//	data/RANDOM.pack                 extents copied from the stores' packs as they lie
//	data/RANDOM.chunks               everything else, cut into chunks that are each an extent too
//
// Every extent is sealed under a random key of its own, which lies only in what refers to it. So
// snapshots share what has not changed, and a keyring's key still opens the only way to any of it.
package backupdir

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"syscall"

	"pdpp/internal/base/durable"
	"pdpp/internal/base/lazyre"
	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/packfile"
)

const (
	snapshotsDir = "snapshots"
	dataDir      = "data"

	packSuffix     = ".pack"
	chunksSuffix   = ".chunks"
	snapshotSuffix = ".snapshot"
	// partialSuffix marks a file of a backup that is under way, or was killed.
	partialSuffix = ".partial"
)

var dataName = lazyre.New(`^[a-z2-7]{26}\.(pack|chunks)$`)

// The ways in which a folder cannot be used.
var (
	ErrNotFolder = errors.New("it holds no incremental backup")
	ErrNotEmpty  = errors.New("it holds other files")
	ErrBusy      = errors.New("another program is using it")
)

// Damage names a file of the folder that is missing, or does not hold what it should.
type Damage struct {
	// File is relative to the folder.
	File string
	// Cause is fs.ErrNotExist, an error of the keyring's stream or of the disk, or nil.
	Cause error
}

func (d *Damage) Error() string { return d.File + " " + d.Problem() }

// Problem says what is wrong with the file, without naming it.
func (d *Damage) Problem() string {
	errno, refused := errors.AsType[syscall.Errno](d.Cause)
	switch {
	case errors.Is(d.Cause, fs.ErrNotExist):
		return "is missing"
	case errors.Is(d.Cause, io.ErrUnexpectedEOF):
		return "is cut short"
	case errors.Is(d.Cause, keyring.ErrOtherKeyring), errors.Is(d.Cause, keyring.ErrKeyUnknown):
		return "is damaged, or needs a key that this keyring lacks"
	case errors.Is(d.Cause, keyring.ErrTooNew):
		return "is damaged, or was written by a newer release"
	case refused:
		return "cannot be read (" + errno.Error() + ")"
	}
	return "is damaged"
}

func damagedData(name string, cause error) *Damage {
	return &Damage{File: path.Join(dataDir, name), Cause: cause}
}

// Folder is an open folder, for one goroutine.
type Folder struct {
	path  string
	packs *packfile.Set
	// sizes has those of the data files that have been looked at.
	sizes map[string]int64
	lock  *os.File
}

// Is reports whether a folder has been begun at path.
func Is(path string) bool {
	info, err := os.Stat(filepath.Join(path, snapshotsDir))
	return err == nil && info.IsDir()
}

// Begin makes a folder, in a parent that is there, or takes one that has only hidden files.
func Begin(path string) error {
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if name := entry.Name(); !strings.HasPrefix(name, ".") && name != "lost+found" && name != snapshotsDir {
			return ErrNotEmpty
		}
	}
	if err := os.MkdirAll(filepath.Join(path, snapshotsDir), 0o700); err != nil {
		return err
	}
	return errors.Join(durable.SyncDir(path), durable.SyncDir(filepath.Dir(path)))
}

// Open opens a folder for reading, which keeps Prune from removing anything.
func Open(path string) (*Folder, error) { return open(path, snapshotsDir, syscall.LOCK_SH) }

// OpenToAdd opens a folder for its one writer.
func OpenToAdd(path string) (*Folder, error) { return open(path, ".", syscall.LOCK_EX|syscall.LOCK_NB) }

func open(path, locked string, how int) (*Folder, error) {
	if !Is(path) {
		return nil, ErrNotFolder
	}
	lock, err := lockDir(filepath.Join(path, locked), how)
	if err != nil {
		return nil, err
	}
	packs := packfile.Open(nil, filepath.Join(path, dataDir), blockfile.Sealer{}, nil)
	return &Folder{path: path, packs: packs, sizes: map[string]int64{}, lock: lock}, nil
}

// lockDir locks a directory itself, so that no file is left for a sync client to carry, or a kill to leave.
func lockDir(path string, how int) (*os.File, error) {
	dir, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	// Any other failure means a disk without locks, as some network disks are.
	if errors.Is(syscall.Flock(int(dir.Fd()), how), syscall.EWOULDBLOCK) {
		_ = dir.Close()
		return nil, ErrBusy
	}
	return dir, nil
}

// Close releases the folder.
func (f *Folder) Close() { _ = f.lock.Close() }

// regularSize refuses a pipe or a device, which could keep its reader for ever.
func regularSize(path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	} else if !info.Mode().IsRegular() {
		return 0, fs.ErrInvalid
	}
	return info.Size(), nil
}

func (f *Folder) size(name string) (int64, error) {
	if size, known := f.sizes[name]; known {
		return size, nil
	} else if !dataName().MatchString(name) {
		return 0, damagedData("", nil)
	}
	size, err := regularSize(filepath.Join(f.path, dataDir, name))
	if err != nil {
		return 0, damagedData(name, err)
	}
	f.sizes[name] = size
	return size, nil
}

// reaches requires that an extent lies within a data file.
func (f *Folder) reaches(at packfile.Extent) error {
	size, err := f.size(at.File)
	if err == nil && size < at.End() {
		return damagedData(at.File, io.ErrUnexpectedEOF)
	}
	return err
}

// Copy writes the content of an extent, or of one member of it. An error that is not w's is a *Damage.
func (f *Folder) Copy(w io.Writer, at packfile.Extent, member packfile.Member) error {
	if err := f.reaches(at); err != nil {
		return err
	}
	content, err := f.packs.Content(packfile.Row{Extent: at, Member: member})
	if err != nil {
		return damagedData(at.File, err)
	}
	defer content.Close()
	to := &watchedWriter{Writer: w}
	if _, err := content.WriteTo(to); err != nil && to.err == nil {
		return damagedData(at.File, err)
	}
	return to.err
}

// watchedWriter tells its own failure from that of what is copied to it.
type watchedWriter struct {
	io.Writer
	err error
}

func (w *watchedWriter) Write(p []byte) (n int, _ error) {
	n, w.err = w.Writer.Write(p)
	return n, w.err
}

// list returns the names in one of the two directories. A sync client may have left out one that is empty.
func (f *Folder) list(dir string) (names []string, err error) {
	entries, err := os.ReadDir(filepath.Join(f.path, dir))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, &Damage{File: dir, Cause: err}
	}
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names, nil
}
