package api

import (
	"strings"
	"time"
)

// JobClass says which key routes serve a job: an org's or a project's.
type JobClass string

// The classes of job. One that covers less than a whole org is a project's.
const (
	OrgJob     JobClass = "org"
	ProjectJob JobClass = "project"
)

// JobClassOf returns the class that a job's id announces, or "" for any other text.
func JobClassOf(jobID string) JobClass {
	switch {
	case strings.HasPrefix(jobID, "oj_"):
		return OrgJob
	case strings.HasPrefix(jobID, "pj_"):
		return ProjectJob
	}
	return ""
}

// ScopeKind is the kind of thing whose connections a job revokes.
type ScopeKind string

// The kinds of scope, from widest to narrowest.
const (
	ScopeOrg        ScopeKind = "org"
	ScopeProject    ScopeKind = "project"
	ScopeAuthConfig ScopeKind = "auth_config"
	ScopeConnection ScopeKind = "connection"
)

// Scope is what a job covers.
type Scope struct {
	Kind ScopeKind `json:"kind"`
	ID   string    `json:"id"`
	Name string    `json:"name"`
}

// ScopeRef names a scope. The narrowest field that is set decides, and must lie
// within the wider ones.
type ScopeRef struct {
	OrgID string `json:"org_id,omitempty" query:"org_id"`
	// Project is a project's id or name.
	Project      string `json:"project_id,omitempty" query:"project_id"`
	AuthConfigID string `json:"auth_config_id,omitempty" query:"auth_config_id"`
	ConnectionID string `json:"connection_id,omitempty" query:"connection_id"`
}

// Kind returns the kind of the narrowest field that is set, or "" if none is.
func (r ScopeRef) Kind() ScopeKind {
	switch {
	case r.ConnectionID != "":
		return ScopeConnection
	case r.AuthConfigID != "":
		return ScopeAuthConfig
	case r.Project != "":
		return ScopeProject
	case r.OrgID != "":
		return ScopeOrg
	}
	return ""
}

// NewRevokeJob asks for every connection in a scope to be revoked. Its scope
// fields are those of [ScopeRef].
type NewRevokeJob struct {
	OrgID        string `json:"org_id,omitempty"`
	Project      string `json:"project_id,omitempty"`
	AuthConfigID string `json:"auth_config_id,omitempty"`
	ConnectionID string `json:"connection_id,omitempty"`
	// LocalOnly stops collection without asking providers to end the tokens.
	LocalOnly bool `json:"local_only,omitempty"`
	// ConfirmID, if not nil, must be the scope's id.
	ConfirmID *string `json:"-" query:"confirm_id"`
}

// Ref returns the scope that the request names.
func (r NewRevokeJob) Ref() ScopeRef {
	return ScopeRef{OrgID: r.OrgID, Project: r.Project, AuthConfigID: r.AuthConfigID, ConnectionID: r.ConnectionID}
}

// RevokePreview is what a job would cover if it started now.
type RevokePreview struct {
	Object string `json:"object"`
	Scope  Scope  `json:"scope"`
	// Refusal is nil unless starting the job would be refused.
	Refusal         *Error `json:"refusal"`
	ConnectionCount int    `json:"connection_count"`
	ActiveCount     int    `json:"active_count"`
	// RecordCount is how many records the connections hold, and will keep.
	RecordCount int64              `json:"record_count"`
	Connections []ScopedConnection `json:"connections"`
}

// ScopedConnection is one connection of a RevokePreview.
type ScopedConnection struct {
	ConnectionID string           `json:"connection_id"`
	ConnectorKey string           `json:"connector_key"`
	DisplayName  string           `json:"display_name"`
	Status       ConnectionStatus `json:"status"`
	RecordCount  int64            `json:"record_count"`
}

// JobStatus says whether a job has ended. One that ended with failures is completed too.
type JobStatus string

// The statuses of a job.
const (
	JobRunning   JobStatus = "running"
	JobCompleted JobStatus = "completed"
)

// JobTrigger says why a job was started. A retry inherits it.
type JobTrigger string

// The triggers of a job.
const (
	JobManual JobTrigger = "manual"
	// JobScopeDelete is that of a job whose success removes its scope.
	JobScopeDelete JobTrigger = "revoke_on_delete"
)

// Job is a batch revoke.
type Job struct {
	Object    string     `json:"object"`
	JobID     string     `json:"job_id"`
	Class     JobClass   `json:"job_class"`
	Status    JobStatus  `json:"status"`
	OrgID     string     `json:"org_id"`
	ProjectID string     `json:"project_id,omitempty"`
	Scope     Scope      `json:"scope"`
	Trigger   JobTrigger `json:"trigger"`
	// DedupKey is shared by all jobs of one scope, of which one runs at a time.
	DedupKey        string     `json:"dedup_key"`
	RetryOf         string     `json:"retry_of,omitempty"`
	LocalOnly       bool       `json:"local_only"`
	ConnectionCount int        `json:"connection_count"`
	CreatedAt       time.Time  `json:"created_at"`
	CompletedAt     *time.Time `json:"completed_at"`

	// Progress is set while the job runs, and Totals afterwards.
	Progress *JobProgress `json:"progress,omitempty"`
	Totals   *JobTotals   `json:"totals,omitempty"`
	// RetriedBy lists its retries, oldest first, when one job was asked for.
	RetriedBy []string `json:"retried_by,omitempty"`
	// ScopeDeleted means that a JobScopeDelete job removed its scope.
	ScopeDeleted bool `json:"scope_deleted,omitempty"`
	// JobPage is nil unless one completed job was asked for.
	*JobPage
}

// JobPhase is a part of a job.
type JobPhase string

// The phases, in order. No provider is asked until all collection has stopped.
const (
	PhaseLocal    JobPhase = "local"
	PhaseProvider JobPhase = "provider"
)

// JobProgress counts the connections that the current phase has dealt with.
type JobProgress struct {
	Phase JobPhase `json:"phase"`
	Done  int      `json:"done"`
	Total int      `json:"total"`
}

// JobTotals counts a job's rows by outcome.
type JobTotals struct {
	Revoked        int `json:"revoked"`
	AlreadyRevoked int `json:"already_revoked"`
	NotFound       int `json:"not_found"`
	Failed         int `json:"failed"`
	// Provider counts the rows that have a provider outcome.
	Provider map[ProviderOutcome]int `json:"provider_outcomes"`
}

// JobPage is one page of a job's ledger. NextCursor is nil on the last.
type JobPage struct {
	Items      []JobItem `json:"items"`
	NextCursor *string   `json:"next_cursor"`
}

// JobOutcome is what a job did about one connection.
type JobOutcome string

// The outcomes. A row that failed at its provider has stopped collecting all the same.
const (
	OutcomeRevoked        JobOutcome = "revoked"
	OutcomeAlreadyRevoked JobOutcome = "already_revoked"
	OutcomeNotFound       JobOutcome = "not_found"
	OutcomeFailed         JobOutcome = "failed"
)

// JobItem is one row of a job's ledger.
type JobItem struct {
	ConnectionID string     `json:"connection_id"`
	ConnectorKey string     `json:"connector_key,omitempty"`
	DisplayName  string     `json:"display_name,omitempty"`
	Outcome      JobOutcome `json:"outcome"`
	// ProviderOutcome is nil if the job was local, or there was no credential.
	ProviderOutcome *ProviderOutcome `json:"provider_outcome"`
	// ErrorCode is nil unless the row failed.
	ErrorCode    *Code  `json:"error_code"`
	AuditEventID string `json:"audit_event_id"`
}

// JobQuery selects the rows that come with a completed job.
type JobQuery struct {
	// Filter keeps the rows of one outcome.
	Filter JobOutcome `json:"-" query:"filter"`
	// WaitMillis holds the answer back, for up to a minute, while the job runs.
	WaitMillis int64 `json:"-" query:"wait_ms"`
	Page
}

// JobFilter narrows the list of jobs, which comes newest first.
type JobFilter struct {
	Status JobStatus `json:"-" query:"status"`
	Page
}
