package daemon

import (
	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/events"
	"pdpp/internal/core/health"
	"pdpp/internal/core/schedules"
	"pdpp/internal/serve/httpapi"
)

func (d *daemon) wireAutomation() {
	clock := wallclock.System{}
	scheduler := schedules.New(d.db, d.connections, d.runs, clock)
	outbox := events.New(d.db, d.key, d.connections, d.grants, d.reads, clock)
	d.api.Add(httpapi.ScheduleRoutes(scheduler)...)
	d.api.Add(httpapi.DiagnosticsRoutes(health.New(d.db, d.connections, d.runs, clock))...)
	d.api.Add(httpapi.SubscriptionRoutes(outbox)...)
	d.workers = append(d.workers, scheduler.Run, outbox.Run)
}
