package runs_test

import (
	"testing"

	"pdpp/internal/core/runs"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

func TestARunEndsAsItShould(t *testing.T) {
	for name, tc := range map[string]struct {
		meanwhile func(c *rulestest.Core, id, runID string)
		want      api.RunStatus
	}{
		"left alone": {func(*rulestest.Core, string, string) {}, api.RunSucceeded},
		"failing":    {func(c *rulestest.Core, _, _ string) { c.Fail(true) }, api.RunFailed},
		"cancelled":  {func(c *rulestest.Core, _, runID string) { Must(c.Runs.Cancel(c.Owner, runID)) }, api.RunCancelled},
		"revoked": {func(c *rulestest.Core, id, _ string) {
			Must(c.Connections.Revoke(t.Context(), c.Owner, id, api.RevokeOptions{}))
		}, api.RunCancelled},
	} {
		t.Run(name, func(t *testing.T) {
			core, request := rulestest.Open(t, t.TempDir()), runs.Request{Trigger: api.TriggerManual}
			id := core.Connect()
			core.Hold(true)
			runID := Got(core.Runs.Start(core.Owner, id, request))(t).RunID
			if _, err := core.Runs.Start(core.Owner, id, request); err == nil {
				t.Error("a second run started beside the first")
			}
			tc.meanwhile(core, id, runID)
			core.Hold(false)
			core.Settle()
			conn := Got(core.Connections.Lookup(core.Owner, id))(t)
			if run := Got(core.Runs.Get(core.Owner, runID))(t); run.Status != tc.want || conn.ActiveRunID != "" || conn.LastRun.Status != tc.want {
				t.Errorf("the run is %s, and its connection has %+v", run.Status, conn.LastRun)
			}
			if _, err := core.Runs.Cancel(core.Owner, runID); api.CodeOf(err) != api.CodeRunAlreadyTerminal {
				t.Errorf("cancelling it afterwards gave %v", err)
			}
		})
	}
}

func TestMain(m *testing.M) { rulestest.Main(m) }
