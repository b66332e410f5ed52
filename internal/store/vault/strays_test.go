package vault

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"pdpp/internal/store/disk"
	homedir "pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	. "pdpp/internal/testenv/must"
)

// wastePack leaves the store's pack mostly dead, so that the next rewrite moves its blobs to a new one.
func wastePack(store *Store) {
	stage(store, attachment(4))
	Must(store.Apply([]recordlog.Change{note{attachment: 4}.change("passing")}))
	Must(store.Remove(recordlog.Change{Stream: "notes", Key: "passing", Delete: true}))
}

// unsyncedDisk skips the syncs of folders, and notes which packs the last sync of theirs would have kept.
type unsyncedDisk struct {
	disk.OS
	packsAtLastSync []string
}

func (d *unsyncedDisk) SyncDir(dir string) error {
	if filepath.Base(dir) == packfile.Dir {
		d.packsAtLastSync = Must(filepath.Glob(filepath.Join(dir, "*")))
	}
	return nil
}

func useStoreWithAttachment(t *testing.T, files disk.FS, fn func(*Store)) {
	home := t.TempDir()
	pool := Must(NewPool(filepath.Join(home, "connections"), keys.Options{Home: homedir.Dir(home), FS: files}))
	defer pool.Close()
	Check(pool.Create(testID, nil))
	Check(pool.Use(testID, func(store *Store) error {
		stage(store, attachment(1))
		Must(store.Apply([]recordlog.Change{note{attachment: 1}.change("kept")}))
		fn(store)
		return nil
	}))
}

// The doctor tells the owner to remove a stray, so a pack that is wrongly called one would be lost.
func TestThePackThatARewriteMakesIsNeverAStray(t *testing.T) {
	useStoreWithAttachment(t, &unsyncedDisk{}, func(store *Store) {
		var doctors sync.WaitGroup
		var done atomic.Bool
		for range 8 {
			doctors.Go(func() {
				for !done.Load() {
					if strays := store.StrayFiles(); len(strays) > 0 && !done.Swap(true) {
						t.Errorf("the strays are %v", strays)
					}
				}
			})
		}
		for round := 0; round < 20 && !done.Load(); round++ {
			wastePack(store)
			Check(store.Rewrite(t.Context()))
		}
		done.Store(true)
		doctors.Wait()

		Check(os.WriteFile(filepath.Join(store.path(packfile.Dir), "other"), nil, 0o600))
		if strays := store.StrayFiles(); !slices.Equal(strays, []string{"other"}) {
			t.Errorf("at rest, the strays are %v", strays)
		}
	})
}

func TestARewriteSyncsTheRemovalOfAPack(t *testing.T) {
	files := &unsyncedDisk{}
	useStoreWithAttachment(t, files, func(store *Store) {
		wastePack(store)
		Check(store.Rewrite(t.Context()))
		if left := Must(filepath.Glob(filepath.Join(store.path(packfile.Dir), "*"))); !slices.Equal(files.packsAtLastSync, left) {
			t.Errorf("the packs are %v, and a loss of power would leave %v", left, files.packsAtLastSync)
		}
	})
}

func TestNoPackIsAStrayWhileTheKeysAreAway(t *testing.T) {
	useStoreWithAttachment(t, &unsyncedDisk{}, func(store *Store) {
		next := Must(store.keys.Create(testID, keys.Next))
		Check(os.WriteFile(filepath.Join(store.path(packfile.Dir), packfile.Prefix(next)+"copy.pack"), nil, 0o600))
		folder := store.keys.Path()
		Check(os.Rename(folder, folder+".away"))
		if strays := store.StrayFiles(); len(strays) > 0 {
			t.Errorf("the strays are %v", strays)
		}
	})
}
