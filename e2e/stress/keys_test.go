package stress_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"pdpp/internal/store/format1"
	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func startOn(t *testing.T, place home.Dir, env ...string) *rig {
	r := &rig{Daemon: testenv.Start(t, testenv.Options{Home: place, Env: env, NoDoctor: true}), t: t}
	r.owner = r.Client()
	return r
}

func TestACopyOfAnOldHomeLeavesTheSharedKeysAlone(t *testing.T) {
	t.Parallel()
	shared := "PDPP_KEYS_DIR=" + filepath.Join(t.TempDir(), "keys")
	original := startFormat1(t, testenv.Options{Env: []string{shared}})
	original.awaitMigration()
	want := original.digests()
	original.Stop()

	place := testenv.NewHome(t)
	unpackFormat1(place)
	copied := startOn(t, place, shared)
	id := copied.ctl("connections", "show", "Sent notes", "--jq", ".connection_id")
	refused(t, "converting the copy", failure(copied.owner.CompactConnection(t.Context(), id)), api.CodeInvalidState)
	equal(t, "what the copy still reads", copied.digest(id), want[id])
	copied.Stop()

	original.restart(shared)
	original.requireExports(want)
}

func TestAnUpgradeMakesNoKeyOnABareMountPoint(t *testing.T) {
	t.Parallel()
	place, disk, mountPoint := testenv.NewHome(t), filepath.Join(t.TempDir(), "keys"), filepath.Join(t.TempDir(), "keys")
	unpackFormat2(place)
	Check(os.Rename(place.DefaultKeys(), disk))
	Check(os.Mkdir(mountPoint, 0o700))
	r := startOn(t, place, "PDPP_KEYS_DIR="+mountPoint)
	refused(t, "a new connection", failure(r.owner.AddConnection(t.Context(), source("New", "mark"))), api.CodeStoreKeyMissing)

	Check(os.Remove(mountPoint)) // which fails if anything was put there
	Check(os.Rename(disk, mountPoint))
	r.restart(r.Env...)
	r.requireExports(r.digests())
}

func TestAMigrationStopsWhileItsBlobsAreAway(t *testing.T) {
	t.Parallel()
	place, aside := testenv.NewHome(t), filepath.Join(t.TempDir(), "blobs")
	unpackFormat1(place)
	blobs := filepath.Dir(Must(filepath.Glob(filepath.Join(place.Connections(), "*", format1.BlobsDir, "*")))[0])
	id := filepath.Base(filepath.Dir(blobs))
	Check(os.Rename(blobs, aside))
	r := startOn(t, place)
	refused(t, "the conversion", failure(r.owner.CompactConnection(t.Context(), id)), api.CodeStoreCorrupt)

	Check(os.Rename(aside, blobs))
	r.awaitMigration()
	equal(t, "the attachment", Must(r.download(id, Must(r.owner.Blobs(t.Context(), id, api.Page{})).Data[0].BlobID)), format1Blob)
	r.requireSealed()
	r.requireHealthy()
}

func TestAStalledBackupDelaysNoOtherErasure(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	// Backups and rewrites both take the connections in the order of their ids.
	ids := slices.Sorted(slices.Values([]string{r.connect("one-marker", 2), r.connect("other-marker", 2)}))
	Must(r.ingest(ids[0], notes{"big": noise(12 << 20)}))
	reached, ended := make(chan struct{}), make(chan error, 1)
	reader := &stalled{reached: sync.OnceFunc(func() { close(reached) }), release: make(chan struct{})}
	go func() {
		ended <- failure(r.owner.Backup(t.Context(), api.BackupOptions{}, struct{ io.Writer }{reader}))
	}()
	<-reached
	keys := [][]byte{r.keyOf(ids[0]), r.keyOf(ids[1])}
	replaced := func(i int) bool {
		key, _ := os.ReadFile(filepath.Join(r.Home.Keys(), ids[i])) // it is missing for a moment
		return len(key) > 0 && !bytes.HasPrefix(key, keys[i])
	}
	for _, id := range ids {
		Check(r.owner.DeleteRecord(t.Context(), stream, "first-0", api.Source{ConnectionID: id}))
	}
	testenv.Eventually(t, "the erasure in the store that the backup has not reached", func() bool { return replaced(1) })
	equal(t, "the key that the backup reads with was replaced", replaced(0), false)

	close(reader.release)
	Check(<-ended)
	testenv.Eventually(t, "the other erasure", func() bool { return replaced(0) })
}
