package stress_test

import (
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pdpp/internal/domain/keyring"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

var kills = flag.Int("kills", 12, "how many times TestKillsUnderLoad kills the daemon")

func TestKillsUnderLoad(t *testing.T) {
	testenv.Exhaustive(t)
	t.Parallel()
	r := newRig(t, testenv.Options{})
	moments := rand.New(rand.NewPCG(*seed, 0))
	owners := make([]*life, 4)
	for i := range owners {
		owners[i] = &life{rig: r, name: fmt.Sprint("owner", i), random: rand.New(rand.NewPCG(*seed, uint64(i+1))), done: map[string]int{}}
	}
	for range *kills {
		// The moment is counted in answers, so that a slow machine gets as far.
		answers := make(chan struct{}, 1<<16)
		var load sync.WaitGroup
		for _, l := range owners {
			load.Go(func() { l.liveUntilKilled(answers) })
		}
		for range 1 + moments.IntN(60) {
			select {
			case <-answers:
			case <-time.After(testenv.Patience):
				t.Error("the load came to a halt")
			}
			if t.Failed() {
				break
			}
		}
		time.Sleep(time.Duration(moments.IntN(5000)) * time.Microsecond)
		r.Kill()
		load.Wait()
		if moments.IntN(4) == 0 {
			r.killWhileStarting(time.Duration(moments.IntN(30_000)) * time.Microsecond)
		}
		r.restart()
		living := 0
		for _, l := range owners {
			l.verify()
			living += count(l.id != "")
		}
		equal(t, "connections", len(Must(r.owner.Connections(t.Context(), api.ConnectionFilter{})).Data), living)
		if ring, err := keyring.Read(r.keyring); err == nil {
			equal(t, "the keyring is damaged", ring.Damaged(), false)
			for _, id := range ring.Names() {
				equal(t, "the keyring's "+id+" is alive", slices.ContainsFunc(owners, func(l *life) bool { return l.id == id }), true)
			}
		}
		r.requireHealthy()
		if t.Failed() {
			t.FailNow()
		}
	}
	done := map[string]int{}
	for _, l := range owners {
		for _, mark := range l.erased {
			r.requireErased(mark)
		}
		for what, n := range l.done {
			done[what] += n
		}
	}
	t.Logf("%d kills with seed %d: %v", *kills, *seed, done)
	if done["ingest"] == 0 || done["delete"] == 0 {
		t.Error("the load proved nothing")
	}
}

func (r *rig) killWhileStarting(after time.Duration) {
	cmd := r.Command("pdppd")
	Check(cmd.Start())
	time.Sleep(after)
	Check(cmd.Process.Kill())
	_ = cmd.Wait() // it was killed
}

// life takes one connection after another from creation to delete, one request
// at a time, and remembers what the daemon has acknowledged.
type life struct {
	*rig
	name   string
	random *rand.Rand
	serial int
	// done counts acknowledged and interrupted steps.
	done map[string]int
	// erased holds the marks of deleted connections; unchecked is the newest of them.
	erased, unchecked []string

	id, mark string
	status   api.ConnectionStatus
	records  notes
	blobs    map[string]string
	rounds   int
	// inDoubt is the step that a kill interrupted, which may have happened or not.
	inDoubt string
	unsure  notes
}

func (l *life) liveUntilKilled(answers chan<- struct{}) {
	for {
		l.inDoubt, l.unsure = l.choose(), nil
		err := l.take(l.inDoubt)
		if err != nil {
			// A download that breaks off has no code.
			if api.CodeOf(err) != api.CodeUnreachable && (l.inDoubt != "backup" && l.inDoubt != "seal" || api.CodeOf(err) != api.CodeInternal) {
				l.t.Errorf("%s of %s: %v", l.inDoubt, l.id, err)
			}
			l.done["interrupted "+l.inDoubt]++
			return
		}
		l.done[l.inDoubt]++
		answers <- struct{}{}
	}
}

func (l *life) choose() string {
	steps := "ingest ingest ingest ingest ingest ingest ingest ingest upload upload run run run revoke job delete backup seal forget compact regret regret erase"
	if l.id == "" {
		return "create"
	} else if l.status == api.StatusRevoked {
		steps = "reactivate reactivate delete"
	}
	choices := strings.Fields(steps)
	return choices[l.random.IntN(len(choices))]
}

func (l *life) take(step string) (err error) {
	ctx := l.t.Context()
	l.serial++
	switch step {
	case "create":
		l.mark = fmt.Sprintf("marker-%s-%d-", l.name, l.serial)
		var conn api.Connection
		if conn, err = l.owner.AddConnection(ctx, source(l.name, l.mark)); err == nil {
			l.begin(conn.ConnectionID)
		}
	case "ingest", "regret":
		// Batches overlap, so that records are replaced as well as added. An erased key is blocked, so those never do.
		name, text := fmt.Sprint("batch", l.random.IntN(8)), fmt.Sprint(l.mark, l.serial)
		if step == "regret" {
			name, text = fmt.Sprint(regretted, l.serial), text+" "+regretted
		}
		l.unsure = numbered(name, 1+l.random.IntN(300), text)
		if _, err = l.ingest(l.id, l.unsure); err == nil {
			maps.Copy(l.records, l.unsure)
		}
	case "upload":
		content := strings.Repeat(fmt.Sprint(l.mark, l.serial), 1+l.random.IntN(10_000))
		var blob api.Blob
		if blob, err = l.upload(l.id, content); err == nil {
			l.blobs[blob.BlobID] = content
		}
	case "run":
		var run api.Run
		if run, err = l.run(l.id); err == nil && run.Status != api.RunSucceeded {
			err = fmt.Errorf("the run ended as %s: %+v", run.Status, run.Failure)
		} else if err == nil {
			l.rounds++
		}
	case "revoke":
		if _, err = l.owner.RevokeConnection(ctx, l.id, api.RevokeOptions{}); err == nil {
			l.status = api.StatusRevoked
		}
	case "job":
		var job api.Job
		if job, err = l.owner.StartRevokeJob(ctx, api.NewRevokeJob{ConnectionID: l.id}); err == nil {
			l.status = api.StatusRevoked
			_, err = l.owner.Job(ctx, job.JobID, api.JobQuery{WaitMillis: testenv.Patience.Milliseconds()})
			l.inDoubt = "accepted job"
		}
	case "reactivate":
		if _, err = l.owner.ReactivateConnection(ctx, l.id); err == nil {
			l.status = api.StatusActive
		}
	case "delete":
		if _, err = l.delete(l.id); err == nil {
			l.end()
		}
	case "forget":
		// An empty text stands for no record.
		key := fmt.Sprintf("batch%d-0", l.random.IntN(8))
		l.unsure = (notes{key: ""})
		if l.records[key] != "" {
			if err = l.owner.DeleteRecord(ctx, stream, key, api.Source{ConnectionID: l.id}); err == nil {
				delete(l.records, key)
			}
		}
	case "erase":
		err = l.eraseRegretted()
	case "compact":
		_, err = l.owner.CompactConnection(ctx, l.id)
	case "backup", "seal":
		var opts api.BackupOptions
		if step == "seal" {
			opts.Keyring = l.keyring
		}
		if _, err = l.owner.Backup(ctx, opts, io.Discard); api.CodeOf(err) == api.CodeConnectionChanged {
			err = nil
		}
	}
	return err
}

// regretted begins the keys of the records that the step "erase" takes, and is in their text.
const regretted = "regretted"

func (l *life) eraseRegretted() error {
	l.unsure = notes{}
	for key := range l.records {
		if strings.HasPrefix(key, regretted) {
			l.unsure[key] = ""
		}
	}
	erasure, err := eraseWith(l.t, l.owner, api.EraseRequest{Query: regretted, ConnectionIDs: []string{l.id}})
	if err != nil {
		return err
	}
	equal(l.t, "the count of erased records", erasure.DeletedRecordCount, int64(len(l.unsure)))
	for key := range l.unsure {
		delete(l.records, key)
	}
	return nil
}

func (l *life) begin(id string) {
	l.id, l.status, l.records, l.blobs, l.rounds = id, api.StatusActive, notes{}, map[string]string{}, 0
}

func (l *life) end() {
	l.id, l.erased, l.unchecked = "", append(l.erased, l.mark), append(l.unchecked, l.mark)
}

// verify compares the restarted daemon with what was acknowledged, and learns
// what became of the step in doubt.
func (l *life) verify() {
	t, ctx := l.t, l.t.Context()
	testenv.Eventually(t, "jobs to resume", func() bool { return len(Must(l.owner.Jobs(ctx, api.JobFilter{Status: api.JobRunning})).Data) == 0 })
	all := Must(l.owner.Connections(ctx, api.ConnectionFilter{})).Data
	at := slices.IndexFunc(all, func(conn api.Connection) bool { return conn.DisplayName == l.name })
	switch {
	case at >= 0 && l.inDoubt == "create":
		l.begin(all[at].ConnectionID)
	case at < 0 && (l.inDoubt == "create" || l.inDoubt == "delete"):
		l.end()
	case at < 0 || all[at].ConnectionID != l.id:
		t.Fatalf("%s is lost after an interrupted %s", l.id, l.inDoubt)
	}
	for _, mark := range l.unchecked {
		l.requireErased(mark)
	}
	l.unchecked = nil
	if l.id == "" {
		return
	}
	if l.inDoubt == "revoke" || l.inDoubt == "job" || l.inDoubt == "reactivate" {
		l.status = all[at].Status
	}
	equal(t, "the status of "+l.id, all[at].Status, l.status)
	equal(t, "its setting", Must(l.owner.Connection(ctx, l.id)).Settings["MARK"], l.mark)
	equal(t, "its setting is on disk", len(l.Find(l.mark)) > 0, true)
	stored := Must(l.export(l.id))
	equal(t, "the count of "+l.id, all[at].RecordCount, int64(len(stored)))
	l.verifyRounds(stored)
	if l.inDoubt == "erase" {
		left := 0
		for key := range l.unsure {
			left += count(stored[key] != "")
		}
		equal(t, "an interrupted erasure took all or nothing", left == 0 || left == len(l.unsure), true)
	}
	for key, text := range l.unsure {
		if stored[key] == text && text == "" {
			delete(l.records, key)
		} else if stored[key] == text {
			l.records[key] = text
		}
	}
	if !maps.Equal(stored, l.records) {
		t.Fatalf("the %d ingested records of %s are not the %d acknowledged", len(stored), l.id, len(l.records))
	}
	for id, content := range l.blobs {
		equal(t, "blob "+id+" is as uploaded", Must(l.download(l.id, id)) == content, true)
	}
}

// verifyRounds takes the runs' records out of stored. Every round but the last
// must be whole, and so must one for each run that succeeded.
func (l *life) verifyRounds(stored notes) {
	for round := 1; ; round++ {
		before := len(stored)
		maps.DeleteFunc(stored, func(key, _ string) bool { return strings.HasPrefix(key, fmt.Sprintf("run-%d-", round)) })
		if before-len(stored) < recordsPerRound {
			if round <= l.rounds {
				l.t.Fatalf("%s lacks records of round %d, after %d runs", l.id, round, l.rounds)
			}
			return // a later round would be left in stored, to fail the comparison
		}
	}
}
