package batchrevoke

import (
	"context"
	"iter"
	"slices"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/orgs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	defaultPage = 100
	maxWait     = time.Minute
)

var outcomes = []api.JobOutcome{api.OutcomeRevoked, api.OutcomeAlreadyRevoked, api.OutcomeNotFound, api.OutcomeFailed}

// NotFound is the refusal of a job id.
func NotFound(id string) *api.Error {
	return api.Errorf(api.CodeNotFound, "There is no job %s.", ids.Mention(id)).Next("pdppctl jobs list")
}

func find(tx *controldb.Tx, c caller.Caller, id string) (controldb.Job, error) {
	job, ok := controldb.Jobs.Get(tx, id)
	if !ok || !c.Sees(job.OrgID, job.ProjectID) {
		return controldb.Job{}, NotFound(id)
	}
	return job, nil
}

// Lookup returns a job that c may see, without its ledger.
func (s *Service) Lookup(c caller.Caller, id string) (api.Job, error) {
	job, err := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Job, error) { return find(tx, c, id) })
	return s.describe(job), err
}

// Get returns a job and, if it has completed or does so within the query's
// wait, a page of its ledger.
func (s *Service) Get(ctx context.Context, c caller.Caller, id string, query api.JobQuery) (api.Job, error) {
	if query.Filter != "" && !slices.Contains(outcomes, query.Filter) {
		return api.Job{}, api.Invalid("filter", "The filter must be failed, revoked, already_revoked or not_found.")
	}
	ctx, cancel := context.WithTimeout(ctx, time.Duration(min(query.WaitMillis, maxWait.Milliseconds()))*time.Millisecond)
	defer cancel()
	for {
		changed := s.nextChange()
		job, err := s.Lookup(c, id)
		if err == nil && job.Status == api.JobCompleted {
			job.JobPage, err = s.page(id, query)
		}
		if err == nil && job.Totals != nil && job.Totals.Failed > 0 {
			job.RetriedBy, err = s.retriesOf(job)
		}
		if err != nil || job.Status == api.JobCompleted || changed == nil || ctx.Err() != nil {
			return job, err
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
	}
}

// retriesOf returns the ids of a job's retries, oldest first.
func (s *Service) retriesOf(job api.Job) ([]string, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (retries []string, _ error) {
		for _, later := range tx.OrgJobs(job.OrgID, "") {
			if later.ID == job.JobID {
				break
			}
			if later.RetryOf == job.JobID {
				retries = append(retries, later.ID)
			}
		}
		slices.Reverse(retries)
		return retries, nil
	})
}

func (s *Service) page(id string, query api.JobQuery) (*api.JobPage, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (*api.JobPage, error) {
		rows, next, err := controldb.Page(query.Page, defaultPage,
			func(after string) iter.Seq2[string, api.JobItem] { return tx.Ledger(id, after) },
			func(row api.JobItem) bool { return query.Filter == "" || row.Outcome == query.Filter })
		page := &api.JobPage{Items: append([]api.JobItem{}, rows...)}
		if next != "" {
			page.NextCursor = &next
		}
		return page, err
	})
}

// List returns the jobs that c may see and the filter keeps, newest first.
func (s *Service) List(c caller.Caller, filter api.JobFilter) (list api.List[api.Job], err error) {
	if filter.Status != "" && filter.Status != api.JobRunning && filter.Status != api.JobCompleted {
		return list, api.Invalid("status", "The status must be %s or %s.", api.JobRunning, api.JobCompleted)
	}
	var rows []controldb.Job
	var next string
	err = s.db.View(func(tx *controldb.Tx) (err error) {
		rows, next, err = controldb.Page(filter.Page, defaultPage,
			func(after string) iter.Seq2[string, controldb.Job] { return tx.OrgJobs(c.OrgID, after) },
			func(job controldb.Job) bool {
				return c.Sees(job.OrgID, job.ProjectID) && (filter.Status == "" || status(job) == filter.Status)
			})
		return err
	})
	described := make([]api.Job, len(rows))
	for i, row := range rows {
		described[i] = s.describe(row)
	}
	return api.NewList(described, next), err
}

// Preview returns what Start would cover now.
func (s *Service) Preview(c caller.Caller, ref api.ScopeRef) (api.RevokePreview, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.RevokePreview, error) {
		scope, err := orgs.Resolve(tx, c, ref)
		if err != nil {
			return api.RevokePreview{}, err
		}
		plan := api.RevokePreview{Object: "revoke_job_preview", Scope: scope.Scope, Refusal: scope.BusyRefusal(tx), Connections: []api.ScopedConnection{}}
		for conn := range scope.Connections(tx) {
			records := s.connections.Holdings(conn).Records()
			plan.Connections = append(plan.Connections, api.ScopedConnection{
				ConnectionID: conn.ID, ConnectorKey: conn.ConnectorKey, DisplayName: conn.DisplayName, Status: conn.Status, RecordCount: records,
			})
			plan.RecordCount += records
			if conn.Status == api.StatusActive {
				plan.ActiveCount++
			}
		}
		plan.ConnectionCount = len(plan.Connections)
		return plan, nil
	})
}

func status(job controldb.Job) api.JobStatus {
	if job.CompletedAt == nil {
		return api.JobRunning
	}
	return api.JobCompleted
}

// describe takes the service's lock, so it must not be called in a transaction.
func (s *Service) describe(job controldb.Job) api.Job {
	out := api.Job{
		Object: "revoke_job", JobID: job.ID, Class: api.JobClassOf(job.ID), Status: status(job),
		OrgID: job.OrgID, ProjectID: job.ProjectID, Scope: job.Scope, Trigger: job.Trigger, DedupKey: scopeOf(job).Key(),
		RetryOf: job.RetryOf, LocalOnly: job.LocalOnly, ConnectionCount: job.ConnectionCount,
		CreatedAt: job.CreatedAt, CompletedAt: job.CompletedAt, Totals: job.Totals, ScopeDeleted: job.ScopeDeleted,
	}
	if out.Status == api.JobRunning {
		out.Progress = new(s.progress(job))
	}
	return out
}
