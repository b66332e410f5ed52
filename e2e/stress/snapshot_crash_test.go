package stress_test

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// nightly asks for a snapshot in a folder beside the keyring.
func (r *rig) nightly() api.NewSnapshot {
	return api.NewSnapshot{BackupOptions: api.BackupOptions{Keyring: r.keyring, IncludeKey: true}, Folder: r.keyring + ".snapshots"}
}

// intactSnapshots returns those of a folder, which must pass its check.
func (r *rig) intactSnapshots(folder string) []api.Snapshot {
	r.t.Helper()
	var report api.BackupCheck
	Check(json.Unmarshal([]byte(r.ctl("restore", folder, "--keyring", r.keyring, "--check", "--json")), &report))
	return report.Snapshots
}

// restored runs a daemon on a home that is restored from a folder.
func (r *rig) restored(folder string, flags ...string) *rig {
	r.t.Helper()
	dir := testenv.NewHome(r.t)
	out := r.ctl(append([]string{"restore", folder, "--keyring", r.keyring, "--home", string(dir), "--json"}, flags...)...)
	equal(r.t, "the restored home has no findings: "+out, strings.Contains(out, `"findings": []`), true)
	d := testenv.Start(r.t, testenv.Options{Home: dir, NoDoctor: true})
	return &rig{Daemon: d, t: r.t, owner: d.Client()}
}

func (c *crash) addSnapshot() {
	request := c.nightly()
	request.Keep = 1
	Must(c.owner.AddSnapshot(c.t.Context(), request))
	Must(c.ingest(c.victim, notes{"later": victimMark}))
	c.during(func() error { return failure(c.owner.AddSnapshot(c.t.Context(), request)) })
	committed := c.step != "before_commit"
	equal(c.t, "snapshots", len(c.intactSnapshots(request.Folder)), 1+count(c.step == "after_commit"))
	equal(c.t, "records restored", len(Must(c.restored(request.Folder).export(c.victim))), victimCount+count(committed))
	equal(c.t, "snapshots after the next", Must(c.owner.AddSnapshot(c.t.Context(), request)).SnapshotCount, 1)
	c.intactSnapshots(request.Folder)
}

// forgetErased must leave a backup that has the connection, and a way to finish.
func (c *crash) forgetErased() {
	request := c.nightly()
	Must(c.ingest(c.victim, notes{"regret": "regretted"}))
	Must(c.owner.AddSnapshot(c.t.Context(), request))
	oldKey := backupKeyOf(c.keyring, c.victim)
	c.erase(c.victim, "regretted")
	request.ForgetErased = true
	c.during(func() error { return failure(c.owner.AddSnapshot(c.t.Context(), request)) })
	equal(c.t, "the old key is there", bytes.Contains(Must(os.ReadFile(c.keyring)), oldKey), c.step != "after_overwrite")
	equal(c.t, "records restored", len(Must(c.restored(request.Folder).export(c.victim))), victimCount+count(c.step == "after_renew"))
	equal(c.t, "keyrings said to hold it", Must(c.owner.BackupStatus(c.t.Context())).KeyringsHoldingErasedCount, 1)

	equal(c.t, "keyrings that hold it in the end", len(Must(c.owner.AddSnapshot(c.t.Context(), request)).KeyringsHoldingErased), 0)
	snapshots := c.intactSnapshots(request.Folder)
	for i, snapshot := range snapshots {
		equal(c.t, "connections that a snapshot has lost", len(snapshot.GoneConnectionIDs), count(i < len(snapshots)-1))
	}
}

// erase erases the one record of a connection that holds a word.
func (r *rig) erase(id, word string) {
	r.t.Helper()
	request := api.EraseRequest{Query: word, ConnectionIDs: []string{id}}
	request.ConfirmID = Must(r.owner.PreviewErase(r.t.Context(), request)).PlanID
	equal(r.t, "records erased", Must(r.owner.Erase(r.t.Context(), request)).DeletedRecordCount, 1)
}

func TestASecondBackupIsRefusedAndAReaderKeepsItsSnapshot(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	r.connect("marker", 10)
	request := r.nightly()
	request.Keep = 1
	Must(r.owner.AddSnapshot(t.Context(), request))

	// These are the locks that a backup and a restore hold.
	writer := Must(os.Open(request.Folder))
	Check(syscall.Flock(int(writer.Fd()), syscall.LOCK_EX))
	refused(t, "a second backup", failure(r.owner.AddSnapshot(t.Context(), request)), api.CodeInvalidState)
	Check(writer.Close())

	reader := Must(os.Open(filepath.Join(request.Folder, "snapshots")))
	defer reader.Close()
	Check(syscall.Flock(int(reader.Fd()), syscall.LOCK_SH))
	added := Must(r.owner.AddSnapshot(t.Context(), request))
	equal(t, "snapshots", added.SnapshotCount, 2)
	equal(t, "it says why", added.NotPruned != "", true)
}

func TestAnArchiveThatFailsItsCheckCostsNoKey(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id := r.connect("marker", 10)
	Must(r.ingest(id, notes{"regret": "regretted"}))
	var earlier, later bytes.Buffer
	Must(r.owner.Backup(t.Context(), api.BackupOptions{Keyring: r.keyring}, &earlier))
	oldKey := backupKeyOf(r.keyring, id)
	r.erase(id, "regretted")
	Must(r.owner.Backup(t.Context(), api.BackupOptions{Keyring: r.keyring, ForgetErased: true}, &later))

	short := bytes.NewReader(later.Bytes()[:later.Len()-1])
	refused(t, "an archive that is cut short", failure(r.owner.ForgetErased(t.Context(), r.keyring, short)), api.CodeInvalidBackup)
	equal(t, "forgotten for an earlier archive", len(Must(r.owner.ForgetErased(t.Context(), r.keyring, &earlier)).ForgottenConnectionIDs), 0)
	equal(t, "the old key is there", bytes.Contains(Must(os.ReadFile(r.keyring)), oldKey), true)
	Must(r.owner.ForgetErased(t.Context(), r.keyring, &later))
	equal(t, "the old key is there in the end", bytes.Contains(Must(os.ReadFile(r.keyring)), oldKey), false)
}
