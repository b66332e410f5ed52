package events

import (
	"net/http"
	"testing"

	"pdpp/internal/store/controldb"
	"pdpp/internal/testenv/eventstest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func TestAGrantHearsOnlyOfWhatItCanRead(t *testing.T) {
	b := newRig(t)
	id, other := b.Connect(), b.Connect()
	b.put(id, "notes", `a {"title":"one","body":"x"}`, `b {"title":"two"}`)
	s := b.subscribe(b.grant(id, api.StreamRequest{Name: "notes", Fields: []string{"title"}, Resources: []string{"a"}}))
	owner := b.subscribe(b.Owner)
	for what, change := range map[string]func(){
		"a hidden field":           func() { b.put(id, "notes", `a {"title":"one","body":"y"}`) },
		"a hidden record":          func() { b.put(id, "notes", `c {"title":"three"}`) },
		"a hidden record's end":    func() { Check(b.Ingest.Delete(b.Owner, id, "notes", "b")) },
		"another stream":           func() { b.put(id, "tags", `a {"title":"one"}`) },
		"another connection":       func() { b.put(other, "notes", `a {"title":"one"}`) },
		"another connection's end": func() { b.revoke(b.Connect()) },
	} {
		change()
		b.route()
		if mine, owners := s.get().QueuedCount, owner.get().QueuedCount; mine != 0 || owners != 1 {
			t.Fatalf("%s queued %d events for the grant and %d for the owner", what, mine, owners)
		}
		b.pass(gatherPause)
	}
	s.want()

	b.put(id, "notes", `a {"title":"new","body":"y"}`, `d {"title":"four"}`)
	b.put(id, "notes", `a {"title":"new","body":"z"}`)
	b.pass(gatherPause)
	if got := s.want(changed)[0].Data; got.ChangeCountHint != 1 || got.ConnectorID != "" {
		t.Errorf("the event says %+v", got)
	}
	b.delete(other)
	b.delete(id)
	b.pass(gatherPause)
	if got := s.want(deleted)[0].Data; got.ConnectionID != id {
		t.Errorf("the event says %+v", got)
	}
}

func TestRevokingAGrantLeavesOnlyTheEventThatSaysSo(t *testing.T) {
	b := newRig(t)
	id := b.Connect()
	holder := b.grant(id, api.StreamRequest{Name: "notes"})
	s := b.subscribe(holder)
	b.put(id, "notes", `a {}`)
	b.route()
	b.revoke(id)
	unverified := b.unverified(holder)
	Must(b.grants.Revoke(b.Owner, holder.GrantID))
	b.delete(id)
	b.pass(0)
	s.want(api.EventGrantRevoked)
	s.wantState(api.SubscriptionRevoked, 0)
	unverified.want()
	if _, err := b.events.Update(b.Owner, s.id, api.SubscriptionChange{Enabled: new(true)}); api.CodeOf(err) != api.CodeInvalidState {
		t.Errorf("enabling it gave %v", err)
	}
}

func TestEndingATokenStopsARoundMidway(t *testing.T) {
	for name, end := range map[string]func(*controldb.Tx, *controldb.Token){
		"revoked": func(tx *controldb.Tx, token *controldb.Token) { token.RevokedAt = &tx.Now },
		"expired": func(tx *controldb.Tx, token *controldb.Token) { token.ExpiresAt = &tx.Now },
	} {
		t.Run(name, func(t *testing.T) {
			b := newRig(t)
			holder := Must(b.Auth.Bearer(Must(b.Auth.CreateToken(b.Owner, api.NewToken{Name: "agent"})).Token))
			s := b.subscribe(holder)
			s.AnswerWith(func(http.ResponseWriter, eventstest.Request) {
				Check(b.DB.Update(func(tx *controldb.Tx) error {
					token, _ := controldb.Tokens.Get(tx, holder.TokenID)
					end(tx, &token)
					controldb.Tokens.Put(tx, token.ID, token)
					return nil
				}))
			})
			b.revoke(b.Connect())
			b.revoke(b.Connect())
			b.pass(0)
			b.pass(day)
			s.want(revoked)
			s.wantState(api.SubscriptionRevoked, 0)
			if left := Must(controldb.Query(b.DB, func(tx *controldb.Tx) (int, error) { return len(tx.Deliveries(s.id)), nil })); left > 0 {
				t.Errorf("%d deliveries are still stored", left)
			}
		})
	}
}

func TestASubscriptionHearsNothingFromBeforeItOrFromAnotherOrg(t *testing.T) {
	b := newRig(t)
	stranger := b.Owner
	Check(b.DB.Update(func(tx *controldb.Tx) error {
		org, _ := tx.CreateOrg("other")
		stranger.OrgID = org.ID
		return nil
	}))
	early, foreign := b.subscribe(b.Owner), b.subscribe(stranger)
	b.revoke(b.Connect())
	late := b.unverified(b.Owner)
	b.pass(0)
	early.want(revoked)
	late.want(api.EventVerify)
	foreign.want()
	if _, err := b.events.Get(stranger, early.id); api.CodeOf(err) != api.CodeNotFound {
		t.Errorf("another org's owner got %v", err)
	}
}
