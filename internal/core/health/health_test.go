package health_test

import (
	"testing"
	"time"

	"pdpp/internal/core/health"
	"pdpp/internal/core/runs"
	"pdpp/internal/core/schedules"
	"pdpp/internal/testenv/clocktest"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

func TestDataGoesStaleOnlyUnderASchedule(t *testing.T) {
	core, clock := rulestest.Open(t, t.TempDir()), clocktest.New()
	timetable := schedules.New(core.DB, core.Connections, core.Runs, clock)
	core.Runs.Ended = append(core.Runs.Ended, timetable.RunEnded)
	doctor := health.New(core.DB, core.Connections, core.Runs, clock)
	id := core.Connect()
	want := func(state api.HealthState, freshness string) {
		t.Helper()
		got := Must(doctor.Examine(core.Owner, id))
		if got.Health.State != state || got.Freshness.Status != freshness || got.Health.Badges.Stale != (freshness == "stale") {
			t.Fatalf("got %+v, want %s and %s", got, state, freshness)
		}
	}
	Must(core.Runs.Start(core.Owner, id, runs.Request{Trigger: api.TriggerManual}))
	core.Settle()
	clock.Advance(11 * time.Hour)
	want(api.HealthHealthy, "unknown")
	Must(timetable.Set(core.Owner, id, api.SetSchedule{IntervalSeconds: 6 * 3600}))
	want(api.HealthHealthy, "current")
	clock.Advance(2 * time.Hour)
	want(api.HealthDegraded, "stale")
	Must(timetable.Pause(core.Owner, id))
	want(api.HealthIdle, "unknown")
}

func TestMain(m *testing.M) { rulestest.Main(m) }
