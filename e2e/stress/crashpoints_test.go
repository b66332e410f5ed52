package stress_test

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// crashPoints reads the names of all crash points from the source.
func crashPoints(t *testing.T) (names []string) {
	err := filepath.WalkDir("../../internal", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || !bytes.Contains(Must(os.ReadFile(path)), []byte("crashpoint.At")) {
			return err
		}
		for node := range ast.Preorder(Must(parser.ParseFile(token.NewFileSet(), path, nil, 0))) {
			if call, ok := node.(*ast.CallExpr); ok && types.ExprString(call.Fun) == "crashpoint.At" {
				name, err := strconv.Unquote(types.ExprString(call.Args[0]))
				if err != nil || slices.Contains(names, name) {
					t.Errorf("%s: a crash point needs a literal name of its own", path)
				}
				names = append(names, name)
			}
		}
		return nil
	})
	if err != nil || len(names) == 0 {
		t.Fatalf("found no crash points: %v", err)
	}
	return names
}

func TestReleaseBuildsHoldNoCrashPoints(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	release := Must(os.ReadFile(filepath.Join(testenv.Binaries(t), "pdppd")))
	rigged := Must(os.ReadFile(filepath.Join(testenv.Binaries(t, "crashpoints"), "pdppd")))
	for _, text := range append(crashPoints(t), "PDPP_CRASH_AT", "PDPP_SKIP_STEP") {
		equal(t, text+" is in the build with crash points", bytes.Contains(rigged, []byte(text)), true)
		equal(t, text+" is in the release build", bytes.Contains(release, []byte(text)), false)
	}
}

// crash is one crash point's trial. Its victim starts with records, a
// checkpoint and a blob, as does a sibling that nothing may touch.
type crash struct {
	*rig
	point, step string
	victim      string
	// diagnosis is what the doctor said between the crash and the restart.
	diagnosis string
}

const (
	victimMark  = "victim-marker"
	victimCount = 20 + recordsPerRound
)

// scenarios holds, by the first part of a crash point's name, what reaches the
// point and what must hold afterwards.
var scenarios = map[string]func(*crash){
	"create": (*crash).create,
	"ingest": (*crash).ingestBatch,
	"store":  (*crash).ingestBatch,

	"blob":     (*crash).uploadBlob,
	"run":      (*crash).collect,
	"cursor":   (*crash).saveLargeCursor,
	"revoke":   (*crash).revoke,
	"delete":   (*crash).deleteVictim,
	"job":      (*crash).revokeProject,
	"restore":  (*crash).restore,
	"rewrite":  (*crash).purge,
	"snapshot": (*crash).addSnapshot,
	"forget":   (*crash).forgetErased,
	"keyring":  (*crash).deleteVictim,
	"erase":    (*crash).eraseByQuery,
	"keys":     (*crash).moveKeys,
}

func TestEveryCrashPoint(t *testing.T) {
	t.Parallel()
	for _, point := range crashPoints(t) {
		t.Run(point, func(t *testing.T) {
			t.Parallel()
			area, step, _ := strings.Cut(point, ".")
			if scenarios[area] == nil {
				t.Fatalf("no scenario reaches the crash points of %q: add one", area)
			}
			c := &crash{rig: newRig(t, testenv.Options{Tags: []string{"crashpoints"}}), point: point, step: step}
			c.victim = c.connect(victimMark, 20)
			equal(t, "the first run", Must(c.run(c.victim)).Status, api.RunSucceeded)
			Must(c.upload(c.victim, victimMark))
			elsewhere := source("Sibling", "sibling-marker")
			elsewhere.Project = Must(c.owner.CreateProject(t.Context(), api.NewProject{Name: "elsewhere"})).ProjectID
			sibling, kept := Must(c.owner.AddConnection(t.Context(), elsewhere)).ConnectionID, numbered("first", 20, "sibling-marker")
			Must(c.ingest(sibling, kept))

			scenarios[area](c)

			equal(t, "the sibling's records are unchanged", maps.Equal(Must(c.export(sibling)), kept), true)
			equal(t, "the sibling's status", Must(c.owner.Connection(t.Context(), sibling)).Status, api.StatusActive)
			c.requireHealthy()
			// Recovery must not happen twice.
			events := Must(c.owner.VerifyAudit(t.Context())).EventCount
			c.restart()
			equal(t, "events after another start", Must(c.owner.VerifyAudit(t.Context())).EventCount, events)
		})
	}
}

// during has the daemon die at the point, in or after act, and starts it again.
func (c *crash) during(act func() error) {
	c.restart("PDPP_CRASH_AT=" + c.point)
	refused(c.t, "the request that reaches the crash point", act(), api.CodeUnreachable)
	equal(c.t, "what ended the daemon", c.Wait().Sys().(syscall.WaitStatus).Signal(), syscall.SIGKILL)
	c.diagnosis = c.Ctl("doctor").Stdout
	c.restart()
}

// committed says, by its name, whether the point lies past the commit.
func (c *crash) committed() bool { return strings.HasPrefix(c.step, "after_") }

func count(happened bool) int {
	if happened {
		return 1
	}
	return 0
}

// requireWhole requires that the victim has that many records, by its row and by its store.
func (c *crash) requireWhole(records int, status api.ConnectionStatus) {
	c.t.Helper()
	conn := Must(c.owner.Connection(c.t.Context(), c.victim))
	equal(c.t, "status", conn.Status, status)
	equal(c.t, "active run", conn.ActiveRunID, "")
	equal(c.t, "record count", conn.RecordCount, int64(records))
	equal(c.t, "records exported", len(Must(c.export(c.victim))), records)
	equal(c.t, "setting", conn.Settings["MARK"], victimMark)
	blobs := Must(c.owner.Blobs(c.t.Context(), c.victim, api.Page{})).Data
	equal(c.t, "blobs", len(blobs), 1)
	equal(c.t, "the blob", Must(c.download(c.victim, blobs[0].BlobID)), victimMark)
}

func (c *crash) create() {
	c.during(func() error { return failure(c.owner.AddConnection(c.t.Context(), source("New", "newcomer-marker"))) })
	equal(c.t, "connections", len(Must(c.owner.Connections(c.t.Context(), api.ConnectionFilter{})).Data), 2+count(c.committed()))
	equal(c.t, "create events", c.events("", "connection.create", ""), 2+count(c.committed()))
	equal(c.t, "its settings are on disk", len(c.Find("newcomer-marker")) > 0, c.committed())
}

func (c *crash) ingestBatch() {
	before := c.events(c.victim, "mutation", "")
	c.during(func() error { return failure(c.ingest(c.victim, numbered("second", 7, victimMark))) })
	stored := c.point != "ingest.after_begin" && c.point != "store.before_commit"
	c.requireWhole(victimCount+7*count(stored), api.StatusActive)
	equal(c.t, "events of the ingest", c.events(c.victim, "mutation", "")-before, 1)
	equal(c.t, "of them, interrupted", c.events(c.victim, "mutation.interrupted", ""), count(c.point != "ingest.after_settle"))
}

func (c *crash) uploadBlob() {
	c.during(func() error { return failure(c.upload(c.victim, "unacknowledged-blob")) })
	c.requireWhole(victimCount, api.StatusActive)
	c.requireErased("unacknowledged-blob")
	equal(c.t, "events of the upload", c.events(c.victim, "mutation.interrupted", ""), 1)
}

func (c *crash) collect() {
	c.during(func() error { return failure(c.run(c.victim)) })
	c.requireWhole(victimCount+recordsPerRound*count(c.step != "after_start"), api.StatusActive)
	equal(c.t, "runs started", c.events(c.victim, "run.started", ""), 2)
	equal(c.t, "runs completed", c.events(c.victim, "run.completed", ""), 1)
	equal(c.t, "runs failed", c.events(c.victim, "run.failed", ""), 1)
	// The next run repeats the round, unless its checkpoint was committed.
	equal(c.t, "the next run", Must(c.run(c.victim)).Status, api.RunSucceeded)
	c.requireWhole(victimCount+recordsPerRound*(1+count(c.step == "after_checkpoint")), api.StatusActive)
}

func (c *crash) revoke() {
	c.during(func() error { return failure(c.owner.RevokeConnection(c.t.Context(), c.victim, api.RevokeOptions{})) })
	equal(c.t, "revoke events", c.events(c.victim, "connection.revoke", ""), count(c.committed()))
	if c.committed() {
		refused(c.t, "an ingest", failure(c.ingest(c.victim, notes{"late": "late"})), api.CodeConnectionInactive)
		c.requireWhole(victimCount, api.StatusRevoked)
	} else {
		c.requireWhole(victimCount, api.StatusActive)
	}
}

// purge takes out a record, and then two letters, and dies each time while the store is rewritten without it.
func (c *crash) purge() {
	Must(c.ingest(c.victim, notes{"regret": "regretted-marker"}))
	c.purgeRecord(c.victim, stream, "regret", traces{"the record": []byte("regretted-marker"), "the store's key": c.keyOf(c.victim)})
	c.requireWhole(victimCount, api.StatusActive)

	mail := c.newMailbox(4)
	mail.collect()
	for _, number := range []int{smallLetter, largeLetter} {
		held := mail.held()
		c.purgeRecord(mail.id, "messages", held[number], mail.secretsOf(number))
		delete(held, number)
		equal(c.t, "the other letters are whole", maps.Equal(mail.held(), held), true)
	}
}

func (c *crash) purgeRecord(id, stream, key string, secrets traces) {
	oldKey, records := c.keyOf(id), len(Must(c.export(id)))
	c.during(func() error {
		Check(c.owner.DeleteRecord(c.t.Context(), stream, key, api.Source{ConnectionID: id}))
		return failure(c.owner.CompactConnection(c.t.Context(), id))
	})
	equal(c.t, "records after the crash", len(Must(c.export(id))), records-1)
	testenv.Eventually(c.t, "the daemon to finish the purge unasked", func() bool {
		return len(c.Find(string(oldKey))) == 0 && !fileExists(filepath.Join(c.Home.Keys(), id+".next"))
	})
	c.requireOutOfReach(secrets)
}

// moveKeys must leave the key in one folder, whichever that is.
func (c *crash) moveKeys() {
	from, to := c.Home.Keys(), filepath.Join(c.t.TempDir(), "keys")
	c.during(func() error { return failure(c.owner.MoveKeys(c.t.Context(), to)) })
	c.requireWhole(victimCount, api.StatusActive)
	equal(c.t, "the key is in the old folder", fileExists(filepath.Join(from, c.victim)), !c.committed())
	equal(c.t, "the key is in the new folder", fileExists(filepath.Join(to, c.victim)), c.committed())
}

func fileExists(path string) bool { return failure(os.Lstat(path)) == nil }

func (c *crash) deleteVictim() {
	Must(c.owner.Backup(c.t.Context(), api.BackupOptions{Keyring: c.keyring}, io.Discard))
	key, backupKey := c.keyOf(c.victim), backupKeyOf(c.keyring, c.victim)
	c.during(func() error { return failure(c.delete(c.victim)) })
	equal(c.t, "before the restart, the doctor saw an unfinished erasure", strings.Contains(c.diagnosis, "still on disk"), c.step == "after_commit" || c.step == "after_key_destroyed")
	equal(c.t, "delete events", c.events(c.victim, "connection.delete", ""), count(c.committed()))
	if !c.committed() {
		c.requireWhole(victimCount, api.StatusActive)
		Must(c.delete(c.victim))
	}
	refused(c.t, "the deleted connection", failure(c.owner.Connection(c.t.Context(), c.victim)), api.CodeConnectionNotFound)
	c.requireErased(victimMark)
	c.requireErased(string(key))
	equal(c.t, "the keyring has its key", bytes.Contains(Must(os.ReadFile(c.keyring)), backupKey), false)
	event := Must(c.owner.Audit(c.t.Context(), api.AuditFilter{ConnectionID: c.victim, Type: "connection.delete"})).Data[0]
	equal(c.t, "the event's count", event.Data.DeletionSummary.DeletedRecordCount, victimCount)
}

func (c *crash) revokeProject() {
	ctx, other := c.t.Context(), c.connect("other-marker", 1)
	c.during(func() error {
		job, err := c.owner.StartRevokeJob(ctx, api.NewRevokeJob{Project: "default"})
		if err == nil {
			// The job may be seen to complete just before the daemon dies.
			testenv.Eventually(c.t, "the crash", func() bool { return !c.Running() })
			_, err = c.owner.Job(ctx, job.JobID, api.JobQuery{})
		}
		return err
	})
	started := c.step != "before_start"
	jobs := Must(c.owner.Jobs(ctx, api.JobFilter{})).Data
	equal(c.t, "jobs", len(jobs), count(started))
	if started {
		job := Must(c.owner.Job(ctx, jobs[0].JobID, api.JobQuery{WaitMillis: testenv.Patience.Milliseconds()}))
		equal(c.t, "the job", job.Status, api.JobCompleted)
		equal(c.t, "rows", len(job.Items), 2)
		equal(c.t, "rows revoked", job.Totals.Revoked, 2)
		c.requireWhole(victimCount, api.StatusRevoked)
	} else {
		c.requireWhole(victimCount, api.StatusActive)
	}
	for _, eventType := range []string{"job.started", "job.completed"} {
		equal(c.t, eventType+" events", c.events("", eventType, ""), count(started))
	}
	for _, id := range []string{c.victim, other} {
		equal(c.t, "revoke events", c.events(id, "connection.revoke", ""), count(started))
	}
}

func (c *crash) restore() {
	archive := filepath.Join(c.t.TempDir(), "pdpp.tar.gz")
	equal(c.t, "backup's exit code", c.Ctl("backup", archive, "--include-key").Exit, 0)
	c.Stop()
	c.Home, c.Env = testenv.NewHome(c.t), []string{"PDPP_CRASH_AT=" + c.point}
	result := c.Ctl("restore", archive)
	equal(c.t, "the restore was killed: "+result.Stderr, strings.Contains(result.Stderr, "killed"), true)
	c.Env = nil
	equal(c.t, "the doctor's exit code", c.Ctl("doctor").Exit, 1)
	if !c.committed() {
		equal(c.t, "the second restore's exit code", c.Ctl("restore", archive).Exit, 0)
	}
	c.restart()
	c.owner = c.Client()
	c.requireWhole(victimCount, api.StatusActive)
	equal(c.t, "restore events", c.events("", "home.restore", ""), 1)
}
