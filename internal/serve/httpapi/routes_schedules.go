package httpapi

import (
	"net/http"

	"pdpp/internal/core/health"
	"pdpp/internal/core/schedules"
	"pdpp/pkg/api"
)

const schedulePath = connectionPath + "/schedule"

// ScheduleRoutes makes connections run at intervals.
func ScheduleRoutes(timetable *schedules.Service) []Route {
	return []Route{{
		Name: "set_schedule", Method: http.MethodPut, Path: schedulePath, ByConnector: api.StatusActive,
		Audit: schedules.OpSet, Refusal: schedules.SetRefusal,
		Summary: "Run the connection every interval_seconds. A new schedule runs at once.",
		Handler: JSON(func(r *Request, req api.SetSchedule) (api.Schedule, error) {
			return timetable.Set(r.Caller, r.ConnectionID, req)
		}),
	}, {
		Name: "get_schedule", Method: http.MethodGet, Path: schedulePath, ByConnector: api.StatusActive, Refusal: schedules.ShowRefusal,
		Summary: "Show the connection's schedule and when it is next due.",
		Handler: JSON(func(r *Request, _ None) (api.Schedule, error) { return timetable.Get(r.Caller, r.ConnectionID) }),
	}, {
		Name: "manage_schedule", Method: http.MethodPost, Path: schedulePath + "/pause", ByConnector: api.StatusActive,
		Audit: schedules.OpPause, Refusal: schedules.ManageRefusal,
		Summary: "Pause the connection's schedule. set_schedule, resume_schedule and delete_schedule do the rest.",
		Handler: JSON(func(r *Request, _ None) (api.Schedule, error) { return timetable.Pause(r.Caller, r.ConnectionID) }),
	}, {
		Name: "resume_schedule", Method: http.MethodPost, Path: schedulePath + "/resume", ByConnector: api.StatusActive,
		Audit: schedules.OpResume, Refusal: schedules.ManageRefusal,
		Summary: "Resume a paused schedule. If a run fell due meanwhile, one starts at once.",
		Handler: JSON(func(r *Request, _ None) (api.Schedule, error) { return timetable.Resume(r.Caller, r.ConnectionID) }),
	}, {
		Name: "delete_schedule", Method: http.MethodDelete, Path: schedulePath, ByConnector: api.StatusActive, Status: http.StatusNoContent,
		Audit: schedules.OpDelete, Refusal: schedules.ManageRefusal,
		Summary: "Remove the connection's schedule. The connection and its records stay.",
		Handler: JSON(func(r *Request, _ None) (None, error) { return None{}, timetable.Delete(r.Caller, r.ConnectionID) }),
	}}
}

// DiagnosticsRoutes explains a connection's health.
func DiagnosticsRoutes(checks *health.Service) []Route {
	return []Route{{
		Name: "inspect_diagnostics", Method: http.MethodGet, Path: connectionPath + "/diagnostics", ByConnector: api.StatusActive,
		Audit: health.OpInspect, Refusal: health.Refusal,
		Summary: "Say whether the connection is healthy and, if not, why and what to do.",
		Handler: JSON(func(r *Request, _ None) (api.Diagnostics, error) {
			out, err := checks.Inspect(r.Caller, r.ConnectionID)
			out.Object = r.Object("connection_diagnostics")
			return out, err
		}),
	}}
}
