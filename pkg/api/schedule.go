package api

// SetSchedule gives a connection a schedule, or replaces the one that it has.
type SetSchedule struct {
	IntervalSeconds int64 `json:"interval_seconds"`
	// JitterSeconds is the most that is added, at random, to each wait.
	JitterSeconds int64 `json:"jitter_seconds,omitempty"`
	// Enabled defaults to true.
	Enabled *bool `json:"enabled,omitempty"`
}

// AutomationMode says whether a connector can finish a run with nobody there.
type AutomationMode string

// The automation modes.
const (
	AutomationUnattended AutomationMode = "unattended"
	// AutomationAssisted means that a run may stop to ask the owner something.
	AutomationAssisted AutomationMode = "assisted"
)
