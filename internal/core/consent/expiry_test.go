package consent

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

type fixture struct {
	*Service
	t     *testing.T
	clock time.Time
}

func newFixture(t *testing.T) *fixture {
	db, err := controldb.Open(filepath.Join(t.TempDir(), "control.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	connectors, err := registry.Open(db, nil, "")
	if err != nil {
		t.Fatal(err)
	}
	f := &fixture{Service: New(db, audit.NewLog(db), nil, nil, nil, connectors), t: t, clock: time.Now()}
	f.now = func() time.Time { return f.clock }
	return f
}

var stranger = caller.Caller{Kind: caller.Anonymous}

func (f *fixture) connect(clientID string) (Attempt, error) {
	return f.Connect(stranger, Connecting{ClientID: clientID}, "http://127.0.0.1:7663")
}

func (f *fixture) want(err error, code api.Code) {
	f.t.Helper()
	if api.CodeOf(err) != code {
		f.t.Fatalf("got %v (%q), want %q", err, api.CodeOf(err), code)
	}
}

func TestRequestsAreBoundedAndExpire(t *testing.T) {
	f := newFixture(t)
	first, err := f.connect(api.DefaultClientID)
	for range MaxRequests {
		f.want(err, "")
		_, err = f.connect(api.DefaultClientID)
	}
	f.want(err, api.CodeRateLimited)
	_, err = f.Poll(stranger, first.ID, first.PollingCode)
	f.want(err, "")

	f.clock = f.clock.Add(Lifetime)
	_, err = f.Poll(stranger, first.ID, first.PollingCode)
	f.want(err, api.OAuthExpired)
	_, err = f.Follow(first.Handle)
	f.want(err, api.CodeNotFound)
	_, err = f.Deny(caller.Caller{Kind: caller.Session, Role: caller.Owner}, first.RequestID)
	f.want(err, api.CodeNotFound)
	_, err = f.connect(api.DefaultClientID)
	f.want(err, "")
}

func TestACodeAndItsUncollectedGrantExpire(t *testing.T) {
	f := newFixture(t)
	collectBy := f.clock
	f.requests = []*request{{code: "code", status: api.TokenRequestApproved, expiresAt: collectBy}}
	_, err := f.Redeem(stranger, Redemption{ClientID: "c", Code: "code", RedirectURI: "u", Verifier: strings.Repeat("v", 43)})
	f.want(err, api.OAuthInvalidGrant)
	if !strings.Contains(err.Error(), "expired") {
		t.Errorf("got %v", err)
	}
	grant := controldb.Grant{CollectBy: &collectBy}
	if grant.Status(collectBy.Add(-time.Second)) != api.GrantActive || grant.Status(collectBy) != api.GrantExpired {
		t.Error("a grant outlives the code that nobody redeemed")
	}
}

func TestARegistrationThatLeadsNowhereExpires(t *testing.T) {
	f := newFixture(t)
	registered, err := auth.NewDeviceFlow(f.db, f.audit).Register(stranger, auth.Registration{ClientName: "App"})
	f.want(err, "")
	_, err = f.connect(registered.ClientID)
	f.want(err, "")
	f.want(f.db.View(func(tx *controldb.Tx) error {
		tx.Now = tx.Now.Add(auth.UnapprovedLifetime)
		_, err := auth.FindClient(tx, registered.ClientID)
		return err
	}), api.OAuthInvalidClient)
}

func TestSpellDuration(t *testing.T) {
	for text, want := range map[string]string{
		"P30D": "30 days", "P1Y6M": "1 year and 6 months", "PT1M": "1 minute", "P2W": "2 weeks", "P": "", "P1DT": "", "30D": "", "P1H": "",
	} {
		if got := spellDuration(text); got != want {
			t.Errorf("%s is %q, want %q", text, got, want)
		}
	}
}
