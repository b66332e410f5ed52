package httpapi

import (
	"net/http"
	"time"

	"pdpp/internal/core/runs"
	"pdpp/pkg/api"
)

const runPath = "runs/{run_id}"

type waitQuery struct {
	WaitMillis int64 `json:"-" query:"wait_ms"`
}

type runBody struct {
	api.RunOptions
	// Resources is refused rather than ignored, which would collect more than was asked.
	Resources map[string][]string `json:"resources,omitempty"`
}

// RunRoutes starts, follows and stops runs.
func RunRoutes(running *runs.Service) []Route {
	return []Route{{
		Name: "run_connection", Method: http.MethodPost, Path: connectionPath + "/run", ByConnector: api.StatusActive,
		Status: http.StatusAccepted, Audit: runs.OpRun, Refusal: runs.StartRefusal,
		Summary: "Collect now. The answer comes at once, with the run's id.",
		Handler: JSON(func(r *Request, body runBody) (api.RunStarted, error) {
			if len(body.Resources) > 0 {
				return api.RunStarted{}, api.Invalid("resources", "A run cannot be narrowed to some resources.").Next("Leave resources out to collect the whole connection.")
			}
			return running.Start(r.Caller, r.ConnectionID, runs.Request{RunOptions: body.RunOptions, Trigger: api.TriggerManual})
		}),
	}, {
		Name: "begin_restore", Method: http.MethodPost, Path: connectionPath + "/restore", Status: http.StatusAccepted,
		Audit: runs.OpRun, Refusal: runs.RestoreRefusal,
		Summary: "Start a run that stands for the records which the caller is about to ingest, so that no delete or other run comes between them.",
		Handler: JSON(func(r *Request, _ None) (api.RunStarted, error) {
			return running.Start(r.Caller, r.ConnectionID, runs.Request{Trigger: api.TriggerRestore})
		}),
	}, {
		Name: "report_restore", Method: http.MethodPost, Path: runPath + "/report", Audit: runs.OpRun,
		Summary: "Say how far a restore has come, at least once a minute, or end it.",
		Handler: JSON(func(r *Request, report api.RestoreReport) (api.Run, error) {
			return running.ReportRestore(r.Caller, r.Param("run_id"), report)
		}),
	}, {
		Name: "cancel_run", Method: http.MethodPost, Path: runPath + "/cancel", Status: http.StatusAccepted,
		Audit: runs.OpCancel, Refusal: runs.CancelRefusal,
		Summary: "Stop one run by its run_id. It is non-destructive: records, schedule, grants and settings stay. It is distinct from run_connection, revoke_connection and delete_connection.",
		Handler: JSON(func(r *Request, _ None) (api.RunCancelAck, error) { return running.Cancel(r.Caller, r.Param("run_id")) }),
	}, {
		Name: "list_runs", Method: http.MethodGet, Path: "runs",
		Summary: "List runs, newest first.",
		Handler: JSON(func(r *Request, filter api.RunFilter) (api.List[api.Run], error) {
			return running.List(r.Caller, filter)
		}),
	}, {
		Name: "get_run", Method: http.MethodGet, Path: runPath,
		Summary: "Show one run. With wait_ms, wait up to a minute for it to end.",
		Handler: JSON(func(r *Request, query waitQuery) (api.Run, error) {
			wait := time.Duration(min(query.WaitMillis, time.Hour.Milliseconds())) * time.Millisecond
			return running.Wait(r.Context(), r.Caller, r.Param("run_id"), wait)
		}),
	}, {
		Name: "get_run_logs", Method: http.MethodGet, Path: runPath + "/logs",
		Summary: "Show what a run skipped, what was rejected, and its connector's stderr.",
		Handler: JSON(func(r *Request, _ None) (api.List[api.RunLogEntry], error) {
			entries, err := running.Log(r.Caller, r.Param("run_id"))
			return api.NewList(entries, ""), err
		}),
	}, {
		Name: "answer_run", Method: http.MethodPost, Path: runPath + "/answer", Audit: runs.OpAnswer,
		Summary: "Pass on the owner's answer to the question that a run is waiting on.",
		Handler: JSON(func(r *Request, answer api.Answer) (api.Run, error) {
			return running.Answer(r.Caller, r.Param("run_id"), answer)
		}),
	}}
}
