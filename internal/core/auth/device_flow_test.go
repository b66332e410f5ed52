package auth

import (
	"errors"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

var stranger = caller.Caller{Kind: caller.Anonymous}

type fixture struct {
	*DeviceFlow
	t     *testing.T
	owner caller.Caller
	clock time.Time
}

func newFixture(t *testing.T) *fixture {
	db, err := controldb.Open(filepath.Join(t.TempDir(), "control.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	f := &fixture{DeviceFlow: NewDeviceFlow(db, audit.NewLog(db)), t: t, clock: time.Now()}
	f.EndGrants = func(*controldb.Tx, caller.Caller, string) (bool, bool, error) { return false, false, nil }
	f.now = func() time.Time { return f.clock }
	f.update(func(tx *controldb.Tx) {
		f.owner = caller.Caller{Kind: caller.Session, ID: "owner_local", OrgID: tx.FirstOrgID(), Role: caller.Owner, Host: true}
	})
	return f
}

func (f *fixture) update(fn func(*controldb.Tx)) {
	f.expect(f.db.Update(func(tx *controldb.Tx) error { fn(tx); return nil }), "")
}

func (f *fixture) expect(err error, want api.Code) {
	f.t.Helper()
	if got := api.CodeOf(err); got != want {
		f.t.Fatalf("got %q (%v), want %q", got, err, want)
	}
}

func (f *fixture) register() string {
	client, err := f.Register(stranger, Registration{ClientName: "agent"})
	f.expect(err, "")
	return client.ClientID
}

func (f *fixture) begin(clientID string) (userCode string, poll Poll) {
	f.t.Helper()
	flow, err := f.Begin(stranger, clientID)
	f.expect(err, "")
	return flow.UserCode, Poll{ClientID: clientID, DeviceCode: flow.DeviceCode}
}

func (f *fixture) approve(c caller.Caller, userCode string) error {
	_, err := f.Approve(c, userCode, api.Approval{})
	return err
}

func (f *fixture) poll(poll Poll) error {
	_, err := f.Exchange(stranger, poll)
	return err
}

func TestACodeExpiresWhetherOrNotItWasApproved(t *testing.T) {
	f := newFixture(t)
	waiting, waitingPoll := f.begin(api.DefaultClientID)
	approved, approvedPoll := f.begin(api.DefaultClientID)
	f.clock = f.clock.Add(codeLifetime - time.Millisecond)
	f.expect(f.approve(f.owner, approved), "")
	f.clock = f.clock.Add(time.Millisecond)
	f.expect(f.approve(f.owner, waiting), api.CodeNotFound)
	f.expect(f.poll(waitingPoll), api.OAuthExpired)
	f.expect(f.poll(approvedPoll), api.OAuthExpired)
}

func TestHastyPollsAreSlowedButNotKeptFromTheirToken(t *testing.T) {
	f := newFixture(t)
	code, poll := f.begin(api.DefaultClientID)
	f.expect(f.poll(poll), api.OAuthPending)
	f.expect(f.poll(poll), api.OAuthSlowDown)
	f.clock = f.clock.Add(pollInterval)
	f.expect(f.poll(Poll{ClientID: poll.ClientID, DeviceCode: poll.DeviceCode, Probe: true}), api.OAuthPending)
	f.expect(f.poll(poll), api.OAuthPending)
	f.expect(f.approve(f.owner, strings.ToLower(code[:3]+"-"+code[3:])), "")
	f.expect(f.poll(poll), "")
}

func TestADeviceCodeGivesOneTokenToItsOwnClient(t *testing.T) {
	f := newFixture(t)
	code, poll := f.begin(f.register())
	f.expect(f.approve(f.owner, code), "")
	f.expect(f.poll(Poll{ClientID: api.DefaultClientID, DeviceCode: poll.DeviceCode}), api.OAuthInvalidGrant)
	f.expect(f.poll(Poll{ClientID: poll.ClientID, DeviceCode: code}), api.OAuthInvalidGrant)
	var issued atomic.Int32
	var racers sync.WaitGroup
	for range 16 {
		racers.Go(func() {
			if f.poll(poll) == nil {
				issued.Add(1)
			}
		})
	}
	racers.Wait()
	if issued.Load() != 1 {
		t.Errorf("one code gave %d tokens", issued.Load())
	}
}

func TestAnApprovalEndsWithItsApproversAuthority(t *testing.T) {
	f := newFixture(t)
	member := controldb.Member{ID: "mem_22222222", OrgID: f.owner.OrgID, Role: caller.Admin}
	f.update(func(tx *controldb.Tx) { controldb.Members.Put(tx, member.ID, member) })
	code, poll := f.begin(api.DefaultClientID)
	session := caller.Caller{Kind: caller.Session, ID: member.ID, OrgID: member.OrgID, Role: caller.Member}
	f.expect(f.approve(session, code), api.CodePermission)
	session.Role = caller.Admin
	f.expect(f.approve(session, code), "")
	f.update(func(tx *controldb.Tx) { controldb.Members.Delete(tx, member.ID) })
	f.expect(f.poll(poll), api.OAuthDenied)
}

func TestRemovingAClientCancelsItsApproval(t *testing.T) {
	f := newFixture(t)
	for _, clientID := range []string{f.register(), api.DefaultClientID} {
		code, poll := f.begin(clientID)
		f.expect(f.approve(f.owner, code), "")
		f.expect(f.RemoveClient(f.owner, clientID), "")
		f.expect(f.poll(poll), api.OAuthInvalidGrant)
	}
}

func TestAFloodOfRequestsIsRefusedAndHarmsNoEarlierOne(t *testing.T) {
	f := newFixture(t)
	code, poll := f.begin(api.DefaultClientID)
	for range MaxRequests - 1 {
		f.begin(api.DefaultClientID)
	}
	f.clock = f.clock.Add(time.Minute)
	_, err := f.Begin(stranger, api.DefaultClientID)
	f.expect(err, api.CodeRateLimited)
	if refusal, _ := errors.AsType[*api.Error](err); refusal.RetryAfterSeconds != 241 {
		t.Errorf("told to wait %d s for a slot that frees in 240 s", refusal.RetryAfterSeconds)
	}
	f.expect(f.approve(f.owner, code), "")
	f.expect(f.poll(poll), "")

	f.begin(api.DefaultClientID)
	f.clock = f.clock.Add(codeLifetime)
	f.begin(api.DefaultClientID)
	if len(f.requests) != 1 {
		t.Errorf("%d requests are held, and only one is live", len(f.requests))
	}
}

func TestAFloodOfRegistrationsDropsOnlyTheUnapproved(t *testing.T) {
	f := newFixture(t)
	approved, waiting, idle := f.register(), f.register(), f.register()
	code, poll := f.begin(approved)
	f.expect(f.approve(f.owner, code), "")
	f.expect(f.poll(poll), "")
	code, poll = f.begin(waiting)
	for range MaxUnapprovedClients + 10 {
		f.register()
	}
	f.expect(f.approve(f.owner, code), "")
	f.expect(f.poll(poll), "")

	f.begin(approved)
	f.begin(waiting)
	_, err := f.Begin(stranger, idle)
	f.expect(err, api.OAuthInvalidClient)
	f.update(func(tx *controldb.Tx) {
		var clients int
		for range controldb.AgentClients.All(tx) {
			clients++
		}
		if events := controldb.Audit.LastSeq(tx); clients != MaxUnapprovedClients+2 || events > 40 {
			t.Errorf("%d clients and %d audit events are stored", clients, events)
		}
	})
}
