package connections_test

import (
	"cmp"
	"testing"

	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

func TestEachStateRefusesWhatItShould(t *testing.T) {
	ctx := t.Context()
	revoke := func(c *rulestest.Core, by caller.Caller, id string) error {
		_, err := c.Connections.Revoke(ctx, by, id, api.RevokeOptions{})
		return err
	}
	remove := func(confirm string) func(*rulestest.Core, caller.Caller, string) error {
		return func(c *rulestest.Core, by caller.Caller, id string) error {
			_, err := c.Connections.Delete(ctx, by, id, api.DeleteOptions{ConfirmID: new(cmp.Or(confirm, id))})
			return err
		}
	}
	reactivate := func(c *rulestest.Core, by caller.Caller, id string) error {
		_, err := c.Connections.Reactivate(by, id)
		return err
	}
	running := func(c *rulestest.Core, by caller.Caller, id string) error {
		c.Hold(true)
		_, err := c.Runs.Start(by, id, runs.Request{Trigger: api.TriggerManual})
		return err
	}
	for name, tc := range map[string]struct {
		given, act func(*rulestest.Core, caller.Caller, string) error
		stranger   bool
		want       api.Code
	}{
		"a second revoke":            {given: revoke, act: revoke, want: api.CodeConnectionInactive},
		"a run after a revoke":       {given: revoke, act: running, want: api.CodeConnectionInactive},
		"reactivating what runs":     {act: reactivate, want: api.CodeNotRevoked},
		"reactivating the deleted":   {given: remove(""), act: reactivate, want: api.CodeConnectionNotFound},
		"a second delete":            {given: remove(""), act: remove(""), want: api.CodeConnectionNotFound},
		"a delete with the wrong id": {act: remove("cin_other"), want: api.CodeConfirmationMismatch},
		"a delete during a run":      {given: running, act: remove(""), want: api.CodeRunActive},
		"another org's delete":       {act: remove(""), stranger: true, want: api.CodeConnectionNotFound},
		"another org's revoke":       {act: revoke, stranger: true, want: api.CodeConnectionNotFound},
		"a delete after a revoke":    {given: revoke, act: remove("")},
	} {
		t.Run(name, func(t *testing.T) {
			core := rulestest.Open(t, t.TempDir())
			id, by := core.Connect(), core.Owner
			if tc.given != nil {
				NoError(t, tc.given(core, by, id))
			}
			if tc.stranger {
				by.OrgID, by.Host = "org_other", false
			}
			if err := tc.act(core, by, id); api.CodeOf(err) != tc.want {
				t.Errorf("got %v, want %q", err, tc.want)
			}
		})
	}
}

func TestMain(m *testing.M) { rulestest.Main(m) }
