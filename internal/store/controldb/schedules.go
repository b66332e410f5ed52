package controldb

import "time"

// Schedule makes one connection run at intervals.
type Schedule struct {
	Enabled             bool       `json:"enabled"`
	IntervalSeconds     int64      `json:"interval_seconds"`
	JitterSeconds       int64      `json:"jitter_seconds,omitempty"`
	CreatedAt           time.Time  `json:"created_at"`
	UpdatedAt           time.Time  `json:"updated_at"`
	NextDueAt           time.Time  `json:"next_due_at"`
	LastStartedAt       *time.Time `json:"last_started_at,omitempty"`
	LastFinishedAt      *time.Time `json:"last_finished_at,omitempty"`
	LastSuccessfulAt    *time.Time `json:"last_successful_at,omitempty"`
	LastErrorCode       string     `json:"last_error_code,omitempty"`
	ConsecutiveFailures int        `json:"consecutive_failures,omitempty"`
}

// Schedules is keyed by connection id.
const Schedules Table[Schedule] = "schedules"
