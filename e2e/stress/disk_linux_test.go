package stress_test

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"pdpp/internal/base/durable"
	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// ingestUntilRefused returns what was acknowledged before the disk was full.
func (r *rig) ingestUntilRefused(id string) notes {
	stored := Must(r.export(id))
	for i := range 1000 {
		batch := numbered(fmt.Sprint("batch", i), 2, "bulky-marker "+wordless(130_000))
		if _, err := r.ingest(id, batch); err != nil {
			refused(r.t, "an ingest that does not fit", err, api.CodeStorageFull)
			return stored
		}
		maps.Copy(stored, batch)
	}
	r.t.Fatal("the disk never filled")
	return nil
}

// wordless is noise that gives the search index no terms. Indexing words would take
// room for its drafts and give it back, so that a full disk would not stay full.
func wordless(n int) string {
	const marks = "!#$%()*,/:;=?[]^{|}~"
	return strings.Map(func(r rune) rune { return rune(marks[int(r)%len(marks)]) }, noise(n))
}

// requireHolds allows for part of a refused batch.
func (r *rig) requireHolds(id string, acknowledged notes) {
	r.t.Helper()
	stored := Must(r.export(id))
	for key, text := range acknowledged {
		equal(r.t, key+" is as acknowledged", stored[key] == text, true)
	}
	equal(r.t, "the count", Must(r.owner.Connection(r.t.Context(), id)).RecordCount, int64(len(stored)))
}

func TestFailingWrites(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("bulky-marker", 10)
	var usual unix.Rlimit
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, nil, &usual))
	limitFiles := func(size uint64) {
		Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: size, Max: usual.Max}, nil))
	}

	// The connection's files cannot grow.
	limitFiles(2 << 20)
	acknowledged := r.ingestUntilRefused(id)
	refused(t, "a blob that does not fit", failure(r.upload(id, strings.Repeat("x", 3<<20))), api.CodeStorageFull)
	r.requireHolds(id, acknowledged)

	// No write succeeds, and so nothing may seem to have happened.
	limitFiles(0)
	ctx := t.Context()
	refused(t, "an ingest", failure(r.ingest(id, notes{"a": "b"})), api.CodeStorageFull)
	refused(t, "an add", failure(r.owner.AddConnection(ctx, source("New", "newcomer-marker"))), api.CodeStorageFull)
	refused(t, "a run", failure(r.run(id)), api.CodeStorageFull)
	refused(t, "a revoke", failure(r.owner.RevokeConnection(ctx, id, api.RevokeOptions{})), api.CodeStorageFull)
	refused(t, "a delete", failure(r.delete(id)), api.CodeStorageFull)
	equal(t, "the status", Must(r.owner.Connection(ctx, id)).Status, api.StatusActive)

	limitFiles(usual.Cur)
	Must(r.ingest(id, notes{"later": "bulky-marker"}))
	acknowledged["later"] = "bulky-marker"
	r.requireHealthy()
	r.Kill()
	r.restart()
	r.requireHolds(id, acknowledged)
	Must(r.delete(id))
	r.requireErased("bulky-marker")
	r.requireErased("newcomer-marker")
}

// A run whose end cannot be committed must not block the delete for good.
func TestRunEndsOnceWritesWorkAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	r.install("endless", "read -r start; read -r never")
	id := Must(r.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "endless"})).ConnectionID
	started := Must(r.owner.StartRun(t.Context(), id, api.RunOptions{}))
	var usual unix.Rlimit
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, nil, &usual))
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, &unix.Rlimit{Max: usual.Max}, nil))
	_, _ = r.owner.CancelRun(t.Context(), started.RunID) // it stops the connector, and cannot record that
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, &usual, nil))
	testenv.Eventually(t, "the delete to work", func() bool { return failure(r.delete(id)) == nil })
	equal(t, "events of the run's end", r.events(id, "run.cancelled", ""), 1)
}

const diskVariable = "PDPP_TEST_SMALL_DISK"

// smallDisk returns an 8 MB file system, mounted for a copy of the test in
// namespaces of its own. To the test that started the copy, it returns "".
func smallDisk(t *testing.T) string {
	if dir := os.Getenv(diskVariable); dir != "" {
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=8m"); err != nil {
			testenv.Skip(t, fmt.Sprintf("cannot mount a small disk: %v", err))
		}
		return dir
	}
	cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), diskVariable+"="+string(testenv.NewHome(t)), testenv.Built(t))
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags: syscall.CLONE_NEWUSER, Unshareflags: syscall.CLONE_NEWNS,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
	}
	out, err := cmd.CombinedOutput()
	switch {
	case cmd.ProcessState == nil || strings.Contains(string(out), "--- SKIP"):
		testenv.Skip(t, fmt.Sprintf("this machine allows no private mount: %v %s", err, out))
	case err != nil:
		t.Fatalf("%s", out)
	}
	return ""
}

// fill takes the last byte of a disk.
func fill(dir string) {
	file := Must(os.CreateTemp(dir, "filler"))
	defer file.Close()
	for block := make([]byte, 4096); failure(file.Write(block)) == nil; {
	}
}

func TestFullDisk(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	disk := smallDisk(t)
	if disk == "" {
		return
	}
	r := newRig(t, testenv.Options{Home: home.Dir(filepath.Join(disk, "home"))})
	ctx := t.Context()
	id, sibling := r.connect("bulky-marker", 10), r.connect("sibling-marker", 10)
	acknowledged := r.ingestUntilRefused(id)
	fill(disk)
	refused(t, "a blob", failure(r.upload(id, "bulky-marker")), api.CodeStorageFull)
	refused(t, "an add", failure(r.owner.AddConnection(ctx, source("New", "newcomer-marker"))), api.CodeStorageFull)
	if run, err := r.run(sibling); err != nil {
		refused(t, "a run", err, api.CodeStorageFull)
	} else if run.Status != api.RunSucceeded {
		equal(t, "why the run failed", *run.TerminalReason, string(api.CodeStorageFull))
	}
	// An agent that keeps trying must not use up the room that a delete needs.
	again := notes{"again": "bulky-marker " + wordless(400_000)}.lines().Bytes()
	for range 400 {
		refused(t, "another try", failure(r.owner.Ingest(ctx, api.IngestTarget{ConnectionID: id}, stream, bytes.NewReader(again))), api.CodeStorageFull)
		refused(t, "a delete of nothing", failure(r.delete("cin_22222222")), api.CodeConnectionNotFound)
	}
	fill(disk)

	r.Kill()
	r.restart()
	r.requireHolds(id, acknowledged)
	equal(t, "the doctor's finding", Must(r.owner.Doctor(ctx)).Findings[0].Check, api.CheckDisk)
	archive := filepath.Join(t.TempDir(), "pdpp.tar.gz")
	equal(t, "a backup to another disk", r.Ctl("backup", archive).Stderr, "")
	equal(t, "a backup to this one", r.Ctl("backup", filepath.Join(disk, "pdpp.tar.gz")).Exit, 1)
	equal(t, "a restore to this one", strings.Contains(r.Ctl("restore", archive, "--home", filepath.Join(disk, "other")).Stderr, "storage_full"), true)
	equal(t, "a restore to another", r.Ctl("restore", archive, "--home", string(testenv.NewHome(t))).Exit, 0)

	fill(disk)
	equal(t, "the revoke", r.Ctl("connections", "revoke", id, "--yes", "--confirm-id", id).Exit, 0)
	equal(t, "the delete", r.Ctl("connections", "delete", id, "--yes", "--confirm-id", id).Exit, 0)
	testenv.Eventually(t, "the space to come back", func() bool { return Must(durable.FreeSpace(disk)) > 4<<20 })
	r.requireErased("bulky-marker")
	Must(r.ingest(sibling, numbered("later", 100, "sibling-marker")))
	r.requireHolds(sibling, numbered("first", 10, "sibling-marker"))
	Check(syscall.Mount("tmpfs", disk, "tmpfs", syscall.MS_REMOUNT, "size=64m")) // past the doctor's idea of low
}

func TestNoRoomToMigrate(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	disk := smallDisk(t)
	if disk == "" {
		return
	}
	want, place := startFormat1(t, testenv.Options{}).digests(), home.Dir(filepath.Join(disk, "home"))
	Check(place.Create())
	unpackFormat1(place)
	// A daemon of the last release had kept this room for control.db.
	control := Must(os.OpenFile(place.ControlDB(), os.O_RDWR, 0))
	Check(unix.Fallocate(int(control.Fd()), unix.FALLOC_FL_KEEP_SIZE, 0, Must(control.Stat()).Size()+512<<10))
	Check(control.Close())
	r := &rig{Daemon: testenv.Start(t, testenv.Options{NoDoctor: true}), t: t}
	r.Stop()
	r.Home = place
	// Starting takes a page for the daemon's address, and its log takes some.
	Check(os.Symlink(filepath.Join(t.TempDir(), "log"), place.Log()))
	spare := filepath.Join(disk, "spare")
	Check(os.WriteFile(spare, make([]byte, 8<<10), 0o600))
	fill(disk)
	Check(os.Remove(spare))
	r.Restart()
	r.owner = r.Client()

	large := r.ctl("connections", "show", "Sent notes", "--jq", ".connection_id")
	refused(t, "a write, which needs the new format", failure(r.ingest(large, notes{"a": "b"})), api.CodeStorageFull)
	equal(t, "what can be read and exported", maps.Equal(r.digests(), want), true)
	equal(t, "stores left as they were", Must(r.owner.Doctor(t.Context())).UnsealedCount, int64(len(want)))
	equal(t, "a backup to another disk", r.Ctl("backup", filepath.Join(t.TempDir(), "pdpp.tar.gz")).Stderr, "")
	erased := Must(r.delete(large)).Erasure
	equal(t, "its plain files were overwritten", erased.OverwrittenBytes > 500_000 && !erased.KeyDestroyed, true)
	r.requireSealed()

	// Once there is room, the others can be converted.
	delete(want, large)
	Check(syscall.Mount("tmpfs", disk, "tmpfs", syscall.MS_REMOUNT, "size=64m"))
	for id := range want {
		Must(r.owner.CompactConnection(t.Context(), id))
	}
	equal(t, "what they hold afterwards", maps.Equal(r.digests(), want), true)
	equal(t, "stores left", Must(r.owner.Doctor(t.Context())).UnsealedCount, 0)
}

func TestAnImportNamesTheFullDisk(t *testing.T) {
	t.Parallel()
	r, mail := newRig(t, testenv.Options{}), filepath.Join(t.TempDir(), "mail.mbox")
	message := "From a@example.com Mon Jan  1 10:00:00 2024\nSubject: scan\nContent-Type: application/pdf\nContent-Disposition: attachment; filename=a.pdf\n\n"
	Check(os.WriteFile(mail, []byte(message+strings.Repeat("0123456789abcde\n", 256<<10)), 0o600))
	id := Must(r.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": mail, "attachments": "true"}})).ConnectionID
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 2 << 20, Max: unix.RLIM_INFINITY}, nil))
	failure := Must(r.run(id)).Failure
	equal(t, "the reason for "+failure.Message, failure.Reason, string(api.CodeStorageFull))
}
