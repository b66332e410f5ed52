package runs

import (
	"slices"
	"strings"
	"time"

	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// A restore is a run without a connector. Its client ingests the records, and reports here.

// restorePatience is how long a restore outlives a client that has gone.
const restorePatience = time.Minute

// maxReportBytes bounds a client's words, as the supervisor does a connector's.
const maxReportBytes = 2000

// ReportRestore notes how far a restore has come. If that ends it, the answer has its end.
func (s *Service) ReportRestore(c caller.Caller, runID string, report api.RestoreReport) (api.Run, error) {
	row, err := s.find(c, runID)
	switch {
	case err != nil:
		return api.Run{}, err
	case row.Trigger != api.TriggerRestore:
		return api.Run{}, api.Errorf(api.CodeInvalidState, "Run %s is no restore.", runID).Next("pdppctl runs show %s", runID)
	case !slices.Contains([]api.RunStatus{"", api.RunSucceeded, api.RunFailed}, report.Status):
		return api.Run{}, api.Invalid("status", "The status must be succeeded or failed, or be left out.")
	}
	report.Message = strings.ToValidUTF8(report.Message[:min(len(report.Message), maxReportBytes)], "")
	if e := s.execution(runID); e != nil {
		select {
		case e.reports <- report:
		case <-e.done:
		}
		if report.Status != "" {
			<-e.done
		}
	}
	return s.Get(c, runID)
}

// awaitRestore takes the client's reports until one of them, a stop or a silence ends the run.
func (e *execution) awaitRestore() (result supervisor.Result) {
	var report api.RestoreReport
	for report.Status == "" && e.ctx.Err() == nil {
		select {
		case report = <-e.reports:
		case <-e.ctx.Done():
		case <-time.After(restorePatience):
			report.Status = api.RunFailed
			report.Message = "Whatever was sending the export has stopped. The records stored so far are kept; import the export again to add the rest."
		}
		result.Tally = e.noteRestored(report)
	}
	if report.Status == api.RunFailed {
		result.Failure = &supervisor.Failure{Reason: ReasonRestoreFailed, Message: report.Message, Retryable: true}
	}
	return result
}

func (e *execution) noteRestored(report api.RestoreReport) supervisor.Tally {
	counts := countsSince(e.conn.Holdings, e.service.connections.Recount(e.conn.ID))
	counts.RecordsRead = max(counts.RecordsRead, report.RecordsRead)
	counts.RecordsEmitted = counts.RecordsRead
	counts.PassedOver = api.PassedOver{RecordsBlocked: max(report.RecordsBlocked, 0), RecordsKeptOut: max(report.RecordsKeptOut, 0)}
	notRead := max(report.NotReadCount, 0)
	e.mu.Lock()
	defer e.mu.Unlock()
	e.account.counts, e.account.tally = counts, supervisor.Tally{Skips: notRead, NotRead: notRead}
	e.progress = &api.RunProgress{Message: report.Message, Count: max(report.DoneBytes, 0), Total: max(report.TotalBytes, 0)}
	return e.account.tally
}
