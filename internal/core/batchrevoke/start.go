package batchrevoke

import (
	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/orgs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Start stores a job on the connections that are in the scope now.
func (s *Service) Start(c caller.Caller, req api.NewRevokeJob) (api.Job, error) {
	var job controldb.Job
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		scope, err := orgs.Resolve(tx, c, req.Ref())
		if err != nil {
			return err
		}
		if err := scope.Confirm(req.ConfirmID); err != nil {
			return err
		}
		job = draft(scope, api.JobManual, req.LocalOnly)
		return s.enqueue(tx, c, OpStart, &job, everyConnection(tx, scope))
	})
	return s.describe(job), err
}

// Retry stores a job on the failed rows of a completed one. A connection that
// has since been moved out of the scope, or reactivated, is left alone.
func (s *Service) Retry(c caller.Caller, id string) (api.Job, error) {
	var job controldb.Job
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		earlier, err := find(tx, c, id)
		if err != nil {
			return err
		}
		scope := scopeOf(earlier)
		if refusal := scope.BusyRefusal(tx); refusal != nil {
			return refusal
		}
		if earlier.Totals == nil || earlier.Totals.Failed == 0 {
			return api.Errorf(api.CodeInvalidState, "The job %s has no failed rows, so there is nothing to retry.", id).Next("pdppctl jobs status %s", id)
		}
		var targets, reactivated []string
		revoking := map[string]bool{}
		for _, row := range tx.Ledger(id, "") {
			if row.Outcome != api.OutcomeFailed {
				continue
			}
			conn, exists := controldb.Connections.Get(tx, row.ConnectionID)
			if conn.Status == api.StatusActive && connections.ReactivatedSince(tx, conn.ID, earlier.CreatedAt) {
				reactivated = append(reactivated, conn.ID)
			} else if !exists || scope.Holds(conn) {
				targets, revoking[row.ConnectionID] = append(targets, row.ConnectionID), true
			}
		}
		if earlier.Trigger == api.JobScopeDelete {
			if refusal := scope.InUseRefusal(tx, revoking); refusal != nil {
				return refusal
			}
		}
		if len(targets) == 0 && len(reactivated) > 0 {
			return api.Errorf(api.CodeInvalidState, "What failed in the job %s has been reactivated since, so nothing was revoked.", id).
				Next("pdppctl connections revoke %s", reactivated[0])
		}
		job = draft(scope, earlier.Trigger, earlier.LocalOnly)
		job.RetryOf = id
		return s.enqueue(tx, c, OpRetry, &job, targets)
	})
	return s.describe(job), err
}

// DeleteScope removes a project or an auth config: at once if nothing in it is
// active, or with RevokeOnDelete when the job that it starts has no failure.
func (s *Service) DeleteScope(c caller.Caller, ref api.ScopeRef, opts api.ScopeDeleteOptions) (deletion api.ScopeDeletion, err error) {
	if opts.LocalOnly && !opts.RevokeOnDelete {
		return deletion, api.Invalid("local_only", "local_only qualifies revoke_on_delete, which is not set.")
	}
	if opts.EndAccess && ref.Kind() != api.ScopeProject {
		return deletion, api.Invalid("end_access", "end_access is for a project; an auth config has no tokens.")
	}
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		scope, err := orgs.Resolve(tx, c, ref)
		if err != nil {
			return err
		}
		if err := scope.CheckDelete(tx, opts.ConfirmID); err != nil {
			return err
		}
		remove := func() (err error) {
			deletion, err = s.removeScope(tx, c, scope, opts)
			return err
		}
		if scope.Kind != api.ScopeProject || s.DeletingProject == nil {
			return remove()
		}
		access, err := s.DeletingProject(tx, c, scope.ID, opts.EndAccess, remove)
		deletion.Access = access
		return err
	})
	return deletion, err
}

func (s *Service) removeScope(tx *controldb.Tx, c caller.Caller, scope orgs.Scope, opts api.ScopeDeleteOptions) (api.ScopeDeletion, error) {
	if opts.RevokeOnDelete {
		job := draft(scope, api.JobScopeDelete, opts.LocalOnly)
		err := s.enqueue(tx, c, OpStart, &job, everyConnection(tx, scope))
		return scope.Deletion(job.ID), err
	}
	if refusal := scope.InUseRefusal(tx, nil); refusal != nil {
		return api.ScopeDeletion{}, refusal
	}
	scope.Remove(tx, c)
	return scope.Deletion(""), nil
}

func draft(scope orgs.Scope, trigger api.JobTrigger, localOnly bool) controldb.Job {
	return controldb.Job{OrgID: scope.OrgID, ProjectID: scope.ProjectID, Scope: scope.Scope, Trigger: trigger, LocalOnly: localOnly}
}

func scopeOf(job controldb.Job) orgs.Scope {
	return orgs.Scope{Scope: job.Scope, OrgID: job.OrgID, ProjectID: job.ProjectID}
}

func everyConnection(tx *controldb.Tx, scope orgs.Scope) (connectionIDs []string) {
	for conn := range scope.Connections(tx) {
		connectionIDs = append(connectionIDs, conn.ID)
	}
	return connectionIDs
}

// enqueue completes a draft and stores it. Once that commits the job will be
// carried out, whatever becomes of the caller or the daemon.
func (s *Service) enqueue(tx *controldb.Tx, c caller.Caller, op audit.Op, job *controldb.Job, targets []string) error {
	scope := scopeOf(*job)
	if refusal := scope.BusyRefusal(tx); refusal != nil {
		return refusal
	}
	prefix := "pj"
	if scope.Kind == api.ScopeOrg {
		prefix = "oj"
	}
	job.ID = controldb.Jobs.Unused(tx, func() string { return ids.Short(prefix) })
	c.JobID = job.ID
	job.Caller, job.ConnectionCount, job.CreatedAt = c, len(targets), tx.Now
	tx.InsertJob(*job)
	controldb.JobTargets.Put(tx, job.ID, targets)
	controldb.RunningJobs.Put(tx, scope.Key(), job.ID)
	if job.Trigger == api.JobScopeDelete {
		scope.AwaitRemoval(tx, job.ID)
	}
	jobEvent(*job, op).Append(tx)
	crashpoint.At("job.before_start")
	tx.AfterCommit(func() {
		crashpoint.At("job.after_start")
		s.wakeUp()
	})
	return nil
}

func jobEvent(job controldb.Job, op audit.Op) *audit.Event {
	event := audit.New(job.Caller, op, job.ID)
	event.ProjectID, event.Data.DisplayName = job.ProjectID, job.Scope.Name
	event.Data.Reason, event.Data.ConnectionCount = string(job.Trigger), int64(job.ConnectionCount)
	return event
}
