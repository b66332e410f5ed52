package api

import "time"

// Diagnostics says how a connection is doing, why, and what to do about it.
type Diagnostics struct {
	Object string `json:"object"`
	ConnectionIDs
	DisplayName       string           `json:"display_name"`
	LastIngestAt      *time.Time       `json:"last_ingest_at"`
	ActiveRunID       *string          `json:"active_run_id"`
	LastRun           *RunSummary      `json:"last_run"`
	LastSuccessfulRun *RunSummary      `json:"last_successful_run"`
	Schedule          *Schedule        `json:"schedule"`
	Freshness         DataFreshness    `json:"freshness"`
	Health            ConnectionHealth `json:"health"`
	// Findings is everything noticed, the gravest first.
	Findings []HealthFinding `json:"findings"`
	// Recovery is the remedy for the gravest finding; nil if none is needed.
	Recovery *Recovery `json:"recovery"`
	// RenderedVerdict is the state and its cause, in words.
	RenderedVerdict string `json:"rendered_verdict"`
}

// HealthState sums up a connection.
type HealthState string

// The states of health, the gravest first.
const (
	// HealthBlocked means that no run can succeed until the owner acts.
	HealthBlocked HealthState = "blocked"
	// HealthNeedsAttention means that the owner should look.
	HealthNeedsAttention HealthState = "needs_attention"
	// HealthCoolingOff means that a run failed and the schedule will try again.
	HealthCoolingOff HealthState = "cooling_off"
	// HealthDegraded means that the data is incomplete or old.
	HealthDegraded HealthState = "degraded"
	// HealthIdle means that nothing is wrong, and nothing is being collected.
	HealthIdle    HealthState = "idle"
	HealthHealthy HealthState = "healthy"
)

// ConnectionHealth is the state of a connection and the code of its cause.
type ConnectionHealth struct {
	State         HealthState  `json:"state"`
	ReasonCode    *string      `json:"reason_code"`
	LastSuccessAt *time.Time   `json:"last_success_at"`
	NextAttemptAt *time.Time   `json:"next_attempt_at"`
	Axes          HealthAxes   `json:"axes"`
	Badges        HealthBadges `json:"badges"`
}

// HealthAxes judges each side of a connection apart from the others.
type HealthAxes struct {
	// Coverage is that of the last successful run: "complete", "partial" or "unknown".
	Coverage  string `json:"coverage"`
	Freshness string `json:"freshness"`
	// Attention is "open" while something waits for the owner, or "none".
	Attention string `json:"attention"`
}

// HealthBadges are facts to show beside the state.
type HealthBadges struct {
	Stale   bool `json:"stale"`
	Syncing bool `json:"syncing"`
}

// DataFreshness says whether collection keeps up with its schedule.
type DataFreshness struct {
	// Status is "current", "stale", or "unknown" where no schedule sets a pace.
	Status string `json:"status"`
}

// HealthFinding is one thing that diagnostics noticed.
type HealthFinding struct {
	Code     string      `json:"code"`
	State    HealthState `json:"state"`
	Message  string      `json:"message"`
	Recovery *Recovery   `json:"recovery"`
}

// Recovery is what to do about a finding.
type Recovery struct {
	// Action is a code, such as "refresh_credentials".
	Action string `json:"action"`
	// NextStep is a pdppctl command.
	NextStep string `json:"next_step"`
}
