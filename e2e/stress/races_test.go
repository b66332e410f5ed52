package stress_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

var histories = flag.Int("histories", 20, "how many connections TestLinearizable races over")

// state is all that there is to a connection, for a caller who takes turns.
type state struct {
	status  api.ConnectionStatus
	run     string
	records int64
}

const gone api.ConnectionStatus = "gone"

// outcome is a step and its answer.
type outcome struct {
	step    string
	code    api.Code
	run     string
	records int64
	status  api.ConnectionStatus
}

// next returns the only answer that a step may get in state s, and the state
// after it. It takes the id of a new run from got.
func (s state) next(got outcome) (outcome, state) {
	want := outcome{step: got.step}
	switch step := got.step; {
	case step == "run ends":
		// A stop takes effect first, and the run ends some time before the answer.
		want.run = got.run
		if s.run == got.run {
			s.run = ""
		}
	case s.status == gone:
		want.code = api.CodeConnectionNotFound
	case step == "compact":
	case step == "status":
		want.status = s.status
	case step == "count" || step == "read":
		want.records = s.records
	case step == "delete" && s.run != "":
		want.code = api.CodeRunActive
	case step == "delete":
		want.records, s.status = s.records, gone
	case step == "reactivate" && s.status == api.StatusActive:
		want.code = api.CodeNotRevoked
	case step == "reactivate":
		s.status = api.StatusActive
	case s.status == api.StatusRevoked:
		want.code = api.CodeConnectionInactive
	case step == "revoke":
		want.run, s.status = s.run, api.StatusRevoked
	case step == "ingest":
		s.records++
	case step == "run" && s.run != "":
		want.code = api.CodeRunAlreadyActive
	case step == "run":
		want.run, s.run = got.run, got.run
	}
	return want, s
}

var model = porcupine.Model{
	Init: func() any { return state{status: api.StatusActive} },
	Step: func(before, _, output any) (bool, any) {
		want, after := before.(state).next(output.(outcome))
		return want == output, after
	},
}

// race is the history of one connection. Its clock is a counter, which orders
// calls and answers exactly as they happened.
type race struct {
	t     *testing.T
	id    string
	clock atomic.Int64
	mu    sync.Mutex
	ops   []porcupine.Operation
}

func (r *race) record(c *client.Client, step string) []outcome {
	call := r.clock.Add(1)
	outcomes := r.perform(c, step, call)
	answer := r.clock.Add(1)
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, o := range outcomes {
		r.ops = append(r.ops, porcupine.Operation{Call: call, Return: answer, Output: o})
	}
	return outcomes
}

func (r *race) perform(c *client.Client, step string, serial int64) []outcome {
	ctx, o := r.t.Context(), outcome{step: step}
	var also []outcome
	var err error
	switch step {
	case "ingest":
		_, err = c.Ingest(ctx, api.IngestTarget{ConnectionID: r.id}, stream, notes{fmt.Sprint(serial): "racing-marker"}.lines())
	case "run":
		var started api.RunStarted
		started, err = c.StartRun(ctx, r.id, api.RunOptions{})
		o.run = started.RunID
	case "revoke":
		var revocation api.Revocation
		revocation, err = c.RevokeConnection(ctx, r.id, api.RevokeOptions{})
		if o.run = revocation.StoppedRunID; o.run != "" {
			also = []outcome{{step: "run ends", run: o.run}}
		}
	case "reactivate":
		_, err = c.ReactivateConnection(ctx, r.id)
	case "delete":
		var deletion api.Deletion
		deletion, err = c.DeleteConnection(ctx, r.id, api.DeleteOptions{})
		o.records = deletion.DeletedRecordCount
	case "compact":
		_, err = c.CompactConnection(ctx, r.id)
	case "status":
		var conn api.Connection
		if conn, err = c.Connection(ctx, r.id); err == nil {
			o.status, also = conn.Status, []outcome{{step: "count", records: conn.RecordCount}}
		}
	case "read":
		var page api.List[api.Record]
		page, err = c.Records(ctx, r.id, api.RecordFilter{Page: api.Page{Limit: 1000}})
		o.records = int64(len(page.Data))
	}
	o.code = api.CodeOf(err)
	return append(also, o)
}

func TestLinearizable(t *testing.T) {
	testenv.Exhaustive(t)
	t.Parallel()
	r := newRig(t, testenv.Options{})
	r.install("endless", "read -r start; read -r never")
	adapters := []*client.Client{r.owner, r.agent()}
	steps := strings.Fields("ingest ingest ingest ingest run run revoke revoke reactivate reactivate reactivate status read compact")
	seen := map[outcome]int{}
	for n := range *histories {
		h := &race{t: t, id: Must(r.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "endless"})).ConnectionID}
		var callers sync.WaitGroup
		for i := range 6 {
			c, random := adapters[i%2], rand.New(rand.NewPCG(*seed, uint64(n*6+i)))
			callers.Go(func() {
				for turn := range 12 {
					step := steps[random.IntN(len(steps))]
					if turn >= 7 && random.IntN(5) == 0 {
						step = "delete"
					}
					h.record(c, step)
				}
			})
		}
		callers.Wait()
		h.record(r.owner, "revoke")
		h.record(r.owner, "delete")
		h.check(r, seen)
	}
	for _, kind := range []outcome{{step: "ingest"}, {step: "run ends"}, {step: "reactivate"}, {step: "compact"}, {step: "read"}, {step: "delete", code: api.CodeRunActive}, {step: "ingest", code: api.CodeConnectionInactive}, {step: "ingest", code: api.CodeConnectionNotFound}} {
		if seen[kind] == 0 {
			t.Errorf("no history held %+v", kind)
		}
	}
	r.requireErased("racing-marker")
}

func (r *race) check(daemon *rig, seen map[outcome]int) {
	t := r.t
	if !porcupine.CheckOperations(model, r.ops) {
		for _, op := range r.ops {
			t.Logf("%3d to %3d: %+v", op.Call, op.Return, op.Output)
		}
		t.Fatalf("no order of the steps on %s explains their answers", r.id)
	}
	here := map[outcome]int{}
	miscounted := slices.Clone(r.ops)
	for i, op := range r.ops {
		o := op.Output.(outcome)
		here[outcome{step: o.step, code: o.code}]++
		seen[outcome{step: o.step, code: o.code}]++
		if o.step == "delete" && o.code == "" {
			o.records++
			miscounted[i].Output = o
		}
	}
	equal(t, "the model accepts a delete that is one record out", porcupine.CheckOperations(model, miscounted), false)
	for step, eventType := range map[string]string{"ingest": "mutation.completed", "run": "run.started", "revoke": "connection.revoke", "reactivate": "connection.reactivate", "delete": "connection.delete"} {
		equal(t, eventType+" events", daemon.events(r.id, eventType, "succeeded"), here[outcome{step: step}])
	}
}

func TestFiftyDeletesAtOnce(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id, sibling := r.connect("doomed-marker", 1204), r.connect("sibling-marker", 1204)
	adapters := []*client.Client{r.owner, r.agent()}
	deletions, errs := make([]api.Deletion, 50), make([]error, 50)
	start := make(chan struct{})
	var callers sync.WaitGroup
	for i := range deletions {
		callers.Go(func() {
			<-start
			deletions[i], errs[i] = adapters[i%2].DeleteConnection(t.Context(), id, api.DeleteOptions{ConfirmID: &id})
		})
	}
	close(start)
	callers.Wait()
	winners := 0
	for i, err := range errs {
		if err == nil {
			winners++
			equal(t, "records deleted", deletions[i].DeletedRecordCount, 1204)
		} else {
			refused(t, "a delete that came second", err, api.CodeConnectionNotFound)
		}
	}
	equal(t, "deletes that succeeded", winners, 1)
	equal(t, "events of success", r.events(id, "connection.delete", "succeeded"), 1)
	equal(t, "events of refusal", r.events(id, "connection.delete", "failed"), 49)
	equal(t, "the sibling's records", len(Must(r.export(sibling))), 1204)
	r.requireErased("doomed-marker")
}

// The doctor reads everything while others write, and must not take their work
// in progress for damage.
func TestDoctorFindsNothingInABusyHome(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	var load sync.WaitGroup
	var working atomic.Int32
	for i := range 3 {
		l := &life{rig: r, name: fmt.Sprint("owner", i), random: rand.New(rand.NewPCG(*seed, uint64(i)))}
		working.Add(1)
		load.Go(func() {
			defer working.Add(-1)
			for range 3 * *histories {
				if err := l.take(l.choose()); err != nil {
					t.Error(err)
				}
			}
		})
	}
	defer load.Wait()
	for working.Load() > 0 {
		r.requireHealthy()
	}
}
