package connections

import (
	"fmt"

	"pdpp/pkg/api"
)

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
	out.AutomationMode, _ = v.Connector.Automation()
	if least := int64(v.Connector.Capabilities.RefreshPolicy.MinimumIntervalSeconds); s.IntervalSeconds < least {
		out.MinimumIntervalWarning = fmt.Sprintf("The connector %s advises at least %d seconds between runs; its provider may limit or lock the account.", v.ConnectorKey, least)
	}
	switch {
	case v.Status != api.StatusActive:
		out.IneligibilityReason = orNil(string(api.CodeConnectionInactive))
	case v.Connector.IngestOnly():
		out.IneligibilityReason = orNil(string(api.CodeIngestOnly))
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
