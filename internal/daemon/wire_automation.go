package daemon

import (
	"pdpp/internal/diagnostics"
	"pdpp/internal/events"
	"pdpp/internal/httpapi"
	"pdpp/internal/schedules"
	"pdpp/internal/wallclock"
)

type automationParts struct {
	schedules   *schedules.Service
	diagnostics *diagnostics.Service
	events      *events.Service
}

func (d *daemon) wireAutomation() {
	clock, parts := wallclock.System{}, &d.automationParts
	parts.schedules = schedules.New(d.db, d.connections, d.runs, clock)
	parts.diagnostics = diagnostics.New(d.db, d.connections, d.runs, clock)
	parts.events = events.New(d.db, d.key, d.connections, d.readParts.grants, d.readParts.reads, clock)
	d.api.Add(httpapi.ScheduleRoutes(parts.schedules)...)
	d.api.Add(httpapi.DiagnosticsRoutes(parts.diagnostics)...)
	d.api.Add(httpapi.SubscriptionRoutes(parts.events)...)
	d.workers = append(d.workers, parts.schedules.Run, parts.events.Run)
}
