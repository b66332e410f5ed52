package daemon

import (
	"pdpp/internal/diagnostics"
	"pdpp/internal/httpapi"
	"pdpp/internal/schedules"
	"pdpp/internal/wallclock"
)

type automationParts struct {
	schedules   *schedules.Service
	diagnostics *diagnostics.Service
}

func (d *daemon) wireAutomation() {
	clock, parts := wallclock.System{}, &d.automationParts
	parts.schedules = schedules.New(d.db, d.connections, d.runs, clock)
	parts.diagnostics = diagnostics.New(d.db, d.connections, d.runs, clock)
	d.api.Add(httpapi.ScheduleRoutes(parts.schedules)...)
	d.api.Add(httpapi.DiagnosticsRoutes(parts.diagnostics)...)
	d.workers = append(d.workers, parts.schedules.Run)
}
