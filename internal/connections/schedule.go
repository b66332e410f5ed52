package connections

import "pdpp/pkg/api"

// failuresNeedingAttention is how many failures in a row suggest that waiting will not help.
const failuresNeedingAttention = 3

// DescribeSchedule returns the connection's schedule as routes show it, or nil.
func (v View) DescribeSchedule() *api.Schedule {
	s := v.Schedule
	if s == nil {
		return nil
	}
	out := &api.Schedule{
		Object: "schedule", ConnectionID: v.ID, ConnectorID: v.ConnectorKey, ConnectorInstanceID: v.ID,
		Enabled: s.Enabled, IntervalSeconds: s.IntervalSeconds, JitterSeconds: s.JitterSeconds, EffectiveMode: "paused",
		ConsecutiveFailures: s.ConsecutiveFailures, HumanAttentionNeeded: s.ConsecutiveFailures >= failuresNeedingAttention,
		CreatedAt: s.CreatedAt, UpdatedAt: s.UpdatedAt, ActiveRunID: orNil(v.ActiveRunID),
		LastStartedAt: s.LastStartedAt, LastFinishedAt: s.LastFinishedAt, LastSuccessfulAt: s.LastSuccessfulAt,
		LastErrorCode: orNil(s.LastErrorCode),
	}
	switch {
	case v.Status != api.StatusActive:
		out.IneligibilityReason = orNil(string(api.CodeConnectionInactive))
	case s.Enabled:
		out.EffectiveMode, out.NextDueAt = "automatic", &s.NextDueAt
	}
	return out
}

func orNil(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
