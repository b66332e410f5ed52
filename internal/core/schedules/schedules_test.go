package schedules

import (
	"context"
	"slices"
	"testing"
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/controldb"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/clocktest"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

const day = 24 * time.Hour

type rig struct {
	*rulestest.Core
	t         *testing.T
	dir       string
	clock     *clocktest.Clock
	schedules *Service
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	b := &rig{t: t, dir: t.TempDir(), clock: clocktest.New()}
	b.open()
	return b
}

func (b *rig) open() {
	b.Core = rulestest.Open(b.t, b.dir)
	b.schedules = New(b.DB, b.Connections, b.Runs, b.clock)
	b.Runs.Ended = append(b.Runs.Ended, b.schedules.RunEnded)
	b.Connections.Hooks.Reactivated = []connections.Hook{b.schedules.Wake}
}

func (b *rig) restart() {
	b.Close()
	b.open()
}

func (b *rig) every(interval time.Duration) string {
	id := b.Connect()
	Must(b.schedules.Set(b.Owner, id, api.SetSchedule{IntervalSeconds: int64(interval.Seconds())}))
	return id
}

// pass moves the clock, gives the scheduler a turn and waits for its runs.
func (b *rig) pass(d time.Duration) {
	b.clock.Advance(d)
	b.schedules.fireDue(b.t.Context())
	b.Settle()
}

func (b *rig) wantCalls(id string, want int) {
	b.t.Helper()
	if got := b.Calls(id); got != want {
		b.t.Fatalf("the connector ran %d times, want %d", got, want)
	}
}

func (b *rig) get(id string) api.Schedule { return Must(b.schedules.Get(b.Owner, id)) }

func (b *rig) wantDueIn(id string, want time.Duration) {
	b.t.Helper()
	if got := b.get(id).NextDueAt.Sub(b.clock.Now()); got != want {
		b.t.Fatalf("the next run is due in %v, want %v", got, want)
	}
}

func TestFiresAtOnceAndThenAtEachIntervalAcrossRestarts(t *testing.T) {
	b := newRig(t)
	id := b.every(6 * time.Hour)
	b.pass(0)
	b.wantCalls(id, 1)
	b.restart()
	b.pass(6*time.Hour - time.Second)
	b.wantCalls(id, 1)
	b.pass(time.Second)
	b.wantCalls(id, 2)
	if run := Must(b.Runs.List(b.Owner, api.RunFilter{})).Data[0]; run.TriggerKind != api.TriggerScheduled || run.Status != api.RunSucceeded {
		t.Errorf("the run is %+v", run)
	}
}

func TestCatchesUpOnceAfterTheMachineSlept(t *testing.T) {
	b := newRig(t)
	id := b.every(time.Hour)
	b.pass(0)
	b.schedules.alarm.Wait(t.Context(), b.clock.Now().Add(day)) // takes the ring that is pending

	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan struct{})
	timers := b.clock.Timers()
	go func() { b.schedules.Run(ctx); close(stopped) }()
	testenv.Eventually(t, "the scheduler to wait", func() bool { return b.clock.Timers() > timers })
	b.clock.Jump(3 * day)
	b.clock.Advance(wallclock.Glance)
	testenv.Eventually(t, "the catch-up run", func() bool { return b.Calls(id) == 2 })
	b.Settle()
	stop()
	<-stopped

	b.wantDueIn(id, time.Hour)
	b.pass(time.Hour - time.Second)
	b.wantCalls(id, 2)
}

func TestAClockSetBackDoesNotStallIt(t *testing.T) {
	b := newRig(t)
	id := b.every(time.Hour)
	b.pass(0)
	b.clock.Jump(-365 * day)
	b.pass(0)
	b.wantCalls(id, 2)
	b.wantDueIn(id, time.Hour)
}

func TestBacksOffAfterFailuresAndRecovers(t *testing.T) {
	b := newRig(t)
	b.Fail(true)
	id := b.every(4 * time.Hour)
	b.pass(0)
	for i, wait := range []time.Duration{4 * time.Hour, 8 * time.Hour, 16 * time.Hour, day, day} {
		if got := b.get(id); got.ConsecutiveFailures != i+1 || got.HumanAttentionNeeded != (i >= 2) || got.LastErrorCode == nil {
			t.Fatalf("after %d failures the schedule is %+v", i+1, got)
		}
		b.pass(wait - time.Second)
		b.wantCalls(id, i+1)
		b.Fail(i < 4)
		b.pass(time.Second)
	}
	b.wantDueIn(id, 4*time.Hour)
	if got := b.get(id); got.ConsecutiveFailures != 0 || got.LastErrorCode != nil || got.LastSuccessfulAt == nil {
		t.Errorf("after a success the schedule is %+v", got)
	}
}

func TestOnlyASuccessByHandEndsABackoff(t *testing.T) {
	b := newRig(t)
	b.Fail(true)
	id := b.every(time.Hour)
	b.pass(0)
	b.pass(time.Hour)
	for _, step := range []struct {
		fail bool
		want time.Duration
	}{{true, 2 * time.Hour}, {false, time.Hour}} {
		b.Fail(step.fail)
		Must(b.Runs.Start(b.Owner, id, runs.Request{Trigger: api.TriggerManual}))
		b.Settle()
		b.wantDueIn(id, step.want)
	}
}

func TestCapsConcurrentRunsAndServesTheLongestDueFirst(t *testing.T) {
	b := newRig(t)
	b.Hold(true)
	var ids []string
	for range MaxConcurrentRuns + 2 {
		ids = append(ids, b.every(time.Hour))
		b.clock.Advance(time.Second)
	}
	b.schedules.fireDue(t.Context())
	b.schedules.fireDue(t.Context())
	var running []string
	for _, run := range slices.Backward(b.Active()) {
		running = append(running, run.ConnectionID)
	}
	if !slices.Equal(running, ids[:MaxConcurrentRuns]) {
		t.Fatalf("running %v, want the first %d of %v", running, MaxConcurrentRuns, ids)
	}
	b.Hold(false)
	b.Settle()
	b.pass(0)
	for _, id := range ids {
		b.wantCalls(id, 1)
	}
}

func TestAQueuedRetryDoesNotOutliveDelete(t *testing.T) {
	b := newRig(t)
	b.Fail(true)
	gone, sibling := b.every(time.Hour), b.every(time.Hour)
	b.pass(0)
	if deletion := Must(b.Connections.Delete(t.Context(), b.Owner, gone, api.DeleteOptions{})); !deletion.ScheduleDeleted {
		t.Error("the delete did not report the schedule")
	}
	b.Fail(false)
	b.restart()
	b.pass(30 * day)
	b.wantCalls(gone, 1)
	b.wantCalls(sibling, 2)
}

func TestARevokedConnectionWaitsForItsOwner(t *testing.T) {
	b := newRig(t)
	id := b.every(time.Hour)
	Must(b.Connections.Revoke(t.Context(), b.Owner, id, api.RevokeOptions{}))
	b.restart()
	b.pass(30 * day)
	b.wantCalls(id, 0)
	Must(b.Connections.Reactivate(b.Owner, id))
	b.pass(0)
	b.pass(0)
	b.wantCalls(id, 1)
}

func TestNothingStartsThatWasStoppedAfterTheScan(t *testing.T) {
	b := newRig(t)
	for name, stop := range map[string]func(id string){
		"pause":           func(id string) { Must(b.schedules.Pause(b.Owner, id)) },
		"delete schedule": func(id string) { Check(b.schedules.Delete(b.Owner, id)) },
		"revoke":          func(id string) { Must(b.Connections.Revoke(t.Context(), b.Owner, id, api.RevokeOptions{})) },
		"delete":          func(id string) { Must(b.Connections.Delete(t.Context(), b.Owner, id, api.DeleteOptions{})) },
	} {
		id := b.every(time.Hour)
		stop(id)
		if err := b.schedules.fire(dueRun{connectionID: id, orgID: b.Owner.OrgID}); !overtaken(err) {
			t.Errorf("after %s, firing gave %v", name, err)
		}
	}
	if history := Must(b.Runs.List(b.Owner, api.RunFilter{})).Data; len(history) > 0 {
		t.Errorf("runs were recorded: %+v", history)
	}
}

func TestResumeAndSetCountFromTheLastRun(t *testing.T) {
	b := newRig(t)
	id := b.every(6 * time.Hour)
	b.pass(0)
	Must(b.schedules.Pause(b.Owner, id))
	b.pass(day)
	b.wantCalls(id, 1)
	Must(b.schedules.Resume(b.Owner, id))
	b.pass(0)
	b.wantCalls(id, 2)
	b.pass(time.Hour)
	Must(b.schedules.Set(b.Owner, id, api.SetSchedule{IntervalSeconds: 3 * 3600}))
	b.wantDueIn(id, 2*time.Hour)
}

func TestACancelledRunIsNotStartedAgainAtOnce(t *testing.T) {
	b := newRig(t)
	b.Hold(true)
	id := b.every(time.Hour)
	b.schedules.fireDue(t.Context())
	b.clock.Advance(5 * time.Hour)
	Must(b.Runs.Cancel(b.Owner, b.Active()[0].RunID))
	b.wantDueIn(id, time.Hour)
	if failures := b.get(id).ConsecutiveFailures; failures != 0 {
		t.Errorf("a cancel counted as %d failures", failures)
	}
}

func TestARunCutShortByShutdownIsRepeatedSoon(t *testing.T) {
	b := newRig(t)
	b.Hold(true)
	id := b.every(day)
	b.schedules.fireDue(t.Context())
	b.restart()
	b.wantDueIn(id, retryPause)
}

func TestJitterOnlyAddsToTheWait(t *testing.T) {
	now, seen := time.Unix(0, 0), map[time.Time]bool{}
	schedule := controldb.Schedule{IntervalSeconds: 60, JitterSeconds: 30}
	for range 100 {
		started(&schedule, now)
		seen[schedule.NextDueAt] = true
		if wait := dueAt(&schedule, now).Sub(now); wait < time.Minute || wait > 90*time.Second {
			t.Fatalf("the wait is %v", wait)
		}
	}
	if len(seen) == 1 {
		t.Error("every wait was the same")
	}
}

func TestMain(m *testing.M) { rulestest.Main(m) }
