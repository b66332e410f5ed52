package daemon

import (
	"pdpp/internal/diagnostics"
	"pdpp/internal/events"
	"pdpp/internal/httpapi"
	"pdpp/internal/schedules"
	"pdpp/internal/wallclock"
)

func (d *daemon) wireAutomation() {
	clock := wallclock.System{}
	scheduler := schedules.New(d.db, d.connections, d.runs, clock)
	outbox := events.New(d.db, d.key, d.connections, d.grants, d.reads, clock)
	d.api.Add(httpapi.ScheduleRoutes(scheduler)...)
	d.api.Add(httpapi.DiagnosticsRoutes(diagnostics.New(d.db, d.connections, d.runs, clock))...)
	d.api.Add(httpapi.SubscriptionRoutes(outbox)...)
	d.workers = append(d.workers, scheduler.Run, outbox.Run)
}
