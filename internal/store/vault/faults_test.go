package vault

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"testing"

	"pdpp/internal/store/disk"
	homedir "pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// faultyDisk fails one of its operations. A sync that fails drops what was written since
// the last one, and the next succeeds, as on Linux.
type faultyDisk struct {
	disk.OS
	errno syscall.Errno
	// late means that the operation takes effect, and fails all the same.
	late bool
	// left counts down to the failure.
	left atomic.Int64
}

func (d *faultyDisk) do(operation func() error) error {
	if d.left.Add(-1) != 0 {
		return operation()
	}
	if d.late {
		_ = operation()
	}
	return d.errno
}

func (d *faultyDisk) Rename(from, to string) error {
	if d.left.Add(-1) == 0 {
		return d.errno
	}
	return d.OS.Rename(from, to)
}

func (d *faultyDisk) SyncDir(dir string) error { return d.do(func() error { return nil }) }

func (d *faultyDisk) Commit(_ string, transaction func() error) error { return d.do(transaction) }

func (d *faultyDisk) Overwrite(path string) (found bool, err error) {
	err = d.do(func() (err error) {
		found, err = d.OS.Overwrite(path)
		return err
	})
	return found, err
}

func (d *faultyDisk) OpenFile(path string, flags int) (disk.File, error) {
	if d.left.Add(-1) == 0 {
		return nil, d.errno
	}
	file, err := d.OS.OpenFile(path, flags)
	return &faultyFile{File: file, disk: d, unsynced: map[int64]int{}}, err
}

type faultyFile struct {
	disk.File
	disk *faultyDisk
	// unsynced has the length of each write, by its offset.
	unsynced map[int64]int
}

func (f *faultyFile) WriteAt(p []byte, offset int64) (n int, err error) {
	f.unsynced[offset] = len(p)
	err = f.disk.do(func() (err error) {
		n, err = f.File.WriteAt(p, offset)
		return err
	})
	return n, err
}

func (f *faultyFile) Sync() error {
	defer clear(f.unsynced)
	err := f.disk.do(func() error { return nil })
	for offset, length := range f.unsynced {
		if err != nil {
			Must(f.File.WriteAt(make([]byte, length), offset))
		}
	}
	return err
}

// history is a store's life, as a client lives it who tries each refused step again.
type history struct {
	t    *testing.T
	pool *Pool
}

// step reports whether the first try failed.
func (h history) step(name string, try func(*Store) error) (failed bool) {
	for tries := 1; ; tries++ {
		err := h.pool.Use(testID, try)
		if err == nil {
			return tries > 1
		}
		if code := api.CodeOf(err); tries > 2 || code != api.CodeStorageFailed && code != api.CodeStorageFull {
			h.t.Fatalf("%s, at try %d: %v", name, tries, err)
		}
		h.pool.background.Wait()
	}
}

// collect uploads an attachment only until that is acknowledged, and again if its record is refused twice.
func (h history) collect(key string, number int) {
	upload := func(store *Store) error {
		u, err := store.BeginUpload(BlobKind{MIMEType: "text/plain"})
		if err != nil {
			return err
		}
		defer u.Discard()
		if _, err := u.Write(attachment(number)); err != nil {
			return err
		}
		_, err = store.Stage(u)
		return err
	}
	apply := func(store *Store) error {
		_, err := store.Apply([]recordlog.Change{note{attachment: number}.change(key)})
		return err
	}
	defer h.pool.BeginWriting(testID)()
	h.step("upload", upload)
	for range 2 {
		if h.pool.Use(testID, apply) == nil {
			return
		}
	}
	h.step("upload again", upload)
	h.step("apply", apply)
}

func (h history) live() {
	for h.pool.Create(testID, nil) != nil {
		Must(h.pool.Erase(testID, func() {}))
		h.pool.background.Wait()
	}
	h.collect("a", 1)
	h.collect("b", 3)
	h.step("save", func(store *Store) error { return store.Save(Doc[string]("state").Set("kept")) })
	h.step("remove", func(store *Store) error {
		_, err := store.Remove(recordlog.Change{Stream: "notes", Key: "a", Delete: true})
		return err
	})
	h.step("rewrite", func(store *Store) error { return store.Rewrite(h.t.Context()) })
	h.collect("c", 2)
}

func TestNoFailedWriteOrSyncIsTrusted(t *testing.T) {
	for _, errno := range []syscall.Errno{syscall.EIO, syscall.ENOSPC} {
		for _, late := range []bool{false, true} {
			t.Run(fmt.Sprint(errno, ", late ", late), func(t *testing.T) {
				if errno != syscall.EIO || !late {
					testenv.Exhaustive(t)
				}
				t.Parallel()
				for nth, reached := int64(1), true; reached; nth++ {
					home, faulty := t.TempDir(), &faultyDisk{errno: errno, late: late}
					faulty.left.Store(nth)
					pool := Must(NewPool(filepath.Join(home, "connections"), keys.Options{Home: homedir.Dir(home), FS: faulty}))
					history{t, pool}.live()
					pool.Close()
					reached = faulty.left.Load() <= 0
					requireWhole(t, home, nth)
				}
			})
		}
	}
}

func requireWhole(t *testing.T, home string, nth int64) {
	pool := openPool(t, home)
	defer pool.Close()
	err := pool.Use(testID, func(store *Store) error {
		var blobs []string
		err := store.EachBlob(func(blob api.Blob) error {
			blobs = append(blobs, blob.BlobID)
			return store.VerifyBlob(blob)
		})
		if !slices.Equal(blobs, slices.Sorted(slices.Values([]string{attachmentID(2), attachmentID(3)}))) || countNotes(store) != 2 || Must(Doc[string]("state").Get(store)) != "kept" {
			return fmt.Errorf("it holds %d records and the blobs %v", countNotes(store), blobs)
		}
		if Must(store.Check()).Any() || store.Summary().PurgeDue || store.Summary().Unfinished {
			return errors.New("it is damaged, or not rewritten")
		}
		return err
	})
	if err != nil {
		t.Fatalf("after operation %d failed: %v", nth, err)
	}
}
