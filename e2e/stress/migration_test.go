package stress_test

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pdpp/internal/store/home"
	"pdpp/internal/store/vault"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// The sample of format 1, and two things that it holds in the clear.
const (
	format1Sample = "../../testdata/homes/control1-store1-backup1/"
	format1Record = `{"at":"2025-01-17"}`
	format1Blob   = "an attachment"
)

func unpackFormat2(place home.Dir) {
	Must(exec.Command("tar", "-xzopf", "../../testdata/homes/control2-store2-backup2/home.tar.gz", "-C", string(place)).Output())
}

func unpackFormat1(place home.Dir) {
	Must(exec.Command("tar", "-xzopf", format1Sample+"home.tar.gz", "-C", string(place)).Output())
}

// digests are hashes of connections' records and blobs, by id.
type digests map[string]string

func (r *rig) digest(id string) string {
	sum := sha256.New()
	Must(r.owner.Export(r.t.Context(), id, api.ExportOptions{}, sum))
	for _, blob := range Must(r.owner.Blobs(r.t.Context(), id, api.Page{})).Data {
		Must(io.WriteString(sum, Must(r.download(id, blob.BlobID))))
	}
	return fmt.Sprintf("%x", sum.Sum(nil))
}

func startFormat1(t *testing.T, opts testenv.Options) *rig {
	opts.Home = testenv.NewHome(t)
	unpackFormat1(opts.Home)
	r := &rig{Daemon: testenv.Start(t, opts), t: t}
	r.owner = r.Client()
	return r
}

func (r *rig) digests() digests {
	held := digests{}
	for _, conn := range Must(r.owner.Connections(r.t.Context(), api.ConnectionFilter{})).Data {
		held[conn.ConnectionID] = r.digest(conn.ConnectionID)
	}
	equal(r.t, "the sample has connections", len(held) > 3, true)
	return held
}

func (r *rig) requireExports(want digests) {
	r.t.Helper()
	for id, digest := range want {
		equal(r.t, "what "+id+" holds", r.digest(id), digest)
	}
	r.requireHealthy()
}

func (r *rig) requireSealed() {
	r.t.Helper()
	for _, text := range []string{format1Record, format1Blob} {
		equal(r.t, "files with "+text+" in the clear", strings.Join(Must(testenv.SearchInClear(string(r.Home), text)), " "), "")
	}
}

// awaitMigration waits until every connection has its key under its final name.
func (r *rig) awaitMigration() {
	ids := Must(r.owner.Connections(r.t.Context(), api.ConnectionFilter{})).Data
	testenv.Eventually(r.t, "the migration", func() bool {
		keys := Must(filepath.Glob(filepath.Join(r.Home.Keys(), "cin_????????")))
		return len(keys) == len(ids)
	})
}

func TestEveryCrashPointOfMigration(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	want := startFormat1(t, testenv.Options{}).digests()
	for _, point := range crashPoints(t) {
		if !strings.HasPrefix(point, "rewrite.") {
			continue
		}
		t.Run(point, func(t *testing.T) {
			t.Parallel()
			r := &rig{Daemon: testenv.Start(t, testenv.Options{Tags: []string{"crashpoints"}}), t: t}
			r.Stop()
			r.Home, r.Env = testenv.NewHome(t), []string{"PDPP_CRASH_AT=" + point}
			unpackFormat1(r.Home)
			dying := r.Command("pdppd")
			_ = dying.Run() // it is killed
			equal(t, "what ended the daemon", dying.ProcessState.Sys().(syscall.WaitStatus).Signal(), syscall.SIGKILL)
			r.Env = nil
			r.Restart()
			r.owner = r.Client()
			r.requireExports(want)
			r.awaitMigration()
			r.requireExports(want)
			r.requireSealed()
		})
	}
}

// The blobs of format 2 lie under the store's own key, which their first rewrite destroys.
func TestEveryCrashPointOfAFormat2Rewrite(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	for _, point := range crashPoints(t) {
		if !strings.HasPrefix(point, "rewrite.") {
			continue
		}
		t.Run(point, func(t *testing.T) {
			t.Parallel()
			place := testenv.NewHome(t)
			unpackFormat2(place)
			r := &rig{Daemon: testenv.Start(t, testenv.Options{Home: place, Tags: []string{"crashpoints"}, Env: []string{"PDPP_CRASH_AT=" + point}}), t: t}
			r.owner = r.Client()
			id := r.ctl("connections", "show", "Sent notes", "--jq", ".connection_id")
			want := digests{id: r.digest(id)}
			refused(t, "the compaction", failure(r.owner.CompactConnection(t.Context(), id)), api.CodeUnreachable)
			r.Wait()
			r.restart()
			r.requireExports(want)
			Must(r.owner.CompactConnection(t.Context(), id))
			r.requireExports(want)
			keys := testenv.BlobKeys(filepath.Join(r.Home.Connections(), id, vault.DataFile), filepath.Join(r.Home.Keys(), id))
			equal(t, "blobs with a key of their own", len(keys), 1)
			equal(t, "packs", len(Must(filepath.Glob(filepath.Join(r.Home.Connections(), id, "packs", "*")))), 1)
		})
	}
}

func TestOneConnectionComesBackFromFormat1(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	archive := Must(filepath.Abs(format1Sample + "backup.tar.gz"))
	for name, records := range map[string]int{"Sent notes": 9999, "Old mail": 4} {
		id := r.ctl("restore", archive, "--connection", name, "--jq", ".connection_id")
		equal(t, "the records of "+name, len(Must(r.export(id))), records)
		blobs := Must(r.owner.Blobs(t.Context(), id, api.Page{})).Data
		if name == "Sent notes" {
			equal(t, "its attachment", Must(r.download(id, blobs[0].BlobID)), format1Blob)
		}
	}
	r.requireSealed()
	r.requireHealthy()
}

func TestWhatFormat1KnewOfAccessAndBackups(t *testing.T) {
	t.Parallel()
	r := startFormat1(t, testenv.Options{})
	id := r.ctl("connections", "show", "Old mail", "--jq", ".connection_id")
	equal(t, "plain backups that only the audit log tells of", Must(r.owner.DeletePreview(t.Context(), id)).PlainBackupCount, 1)
	listed := r.ctl("restore", format1Sample+"backup.tar.gz", "--home", string(testenv.NewHome(t)), "--end-access",
		"--jq", `[.access[] | .kind + ":" + (.issuer.kind // .role)] | join(" ")`)
	equal(t, "the access in an old backup", listed, "member:admin token:host token:host grant:host device:host subscription:host")
}

func TestDeleteAfterAnInterruptedRewrite(t *testing.T) {
	t.Parallel()
	for _, point := range []string{"rewrite.before_commit", "rewrite.after_commit", "rewrite.after_key_destroyed"} {
		t.Run(point, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, testenv.Options{Tags: []string{"crashpoints"}, Env: []string{"PDPP_CRASH_AT=" + point}})
			id := r.connect(victimMark, 20)
			Must(r.upload(id, victimMark))
			keys := [][]byte{r.keyOf(id)}
			refused(t, "the compaction", failure(r.owner.CompactConnection(t.Context(), id)), api.CodeUnreachable)
			r.Wait()
			keys = append(keys, r.keyOf(id+".next"))
			r.restart()
			equal(t, "records deleted", Must(r.delete(id)).DeletedRecordCount, 20)
			for _, trace := range append(keys, []byte(victimMark)) {
				r.requireErased(string(trace))
			}
			equal(t, "keys left", len(Must(filepath.Glob(filepath.Join(r.Home.Keys(), "*cin_*")))), 0)
		})
	}
}

func TestARestoreLeavesAnotherHomesKeysAlone(t *testing.T) {
	t.Parallel()
	r := startFormat1(t, testenv.Options{})
	r.awaitMigration()
	want, current := r.digests(), filepath.Join(t.TempDir(), "pdpp.tar.gz")
	r.ctl("backup", current)
	r.Env = []string{"PDPP_KEYS_DIR=" + r.Home.Keys()}
	for _, archive := range []string{format1Sample + "backup.tar.gz", current} {
		_, err := r.restore(Must(os.ReadFile(archive)))
		refused(t, "a restore beside the keys of a live home", err, api.CodeInvalidState)
	}
	r.restart()
	r.requireExports(want)
}
