package controldb

import (
	"iter"
	"time"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Job is a batch revoke's row.
type Job struct {
	ID    string `json:"id"`
	OrgID string `json:"org_id"`
	// ProjectID is empty for a job on a whole org.
	ProjectID string         `json:"project_id,omitempty"`
	Scope     api.Scope      `json:"scope"`
	Trigger   api.JobTrigger `json:"trigger"`
	RetryOf   string         `json:"retry_of,omitempty"`
	LocalOnly bool           `json:"local_only,omitempty"`
	// Caller is who the job acts as, across restarts.
	Caller          caller.Caller  `json:"caller"`
	ConnectionCount int            `json:"connection_count"`
	CreatedAt       time.Time      `json:"created_at"`
	CompletedAt     *time.Time     `json:"completed_at,omitempty"`
	Totals          *api.JobTotals `json:"totals,omitempty"`
	ScopeDeleted    bool           `json:"scope_deleted,omitempty"`
}

const (
	// Jobs is keyed by id. Add rows with InsertJob.
	Jobs      Table[Job]    = "jobs"
	jobsByOrg Table[string] = "jobs_by_org"
	// RunningJobs leads from a scope's dedup key to the job that runs on it.
	RunningJobs Table[string] = "running_jobs"
	// JobTargets holds, by job, the connections that a running job covers.
	JobTargets Table[[]string] = "job_targets"
	// JobRows is the ledgers, keyed by job and position among its targets.
	JobRows Table[api.JobItem] = "job_rows"
)

// InsertJob adds a row.
func (tx *Tx) InsertJob(job Job) {
	Jobs.Put(tx, job.ID, job)
	jobsByOrg.Put(tx, Key(job.OrgID, SeqKey(Jobs.NextSeq(tx))), job.ID)
}

// OrgJobs yields an org's jobs, newest first.
func (tx *Tx) OrgJobs(orgID, after string) iter.Seq2[string, Job] {
	return Jobs.Via(tx, jobsByOrg, Range{Prefix: Key(orgID, ""), After: after, Reverse: true})
}

// Ledger yields a job's rows in order, each under its position.
func (tx *Tx) Ledger(jobID, after string) iter.Seq2[string, api.JobItem] {
	return JobRows.Scan(tx, Range{Prefix: Key(jobID, ""), After: after})
}
