package events

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/testenv/clocktest"
	"pdpp/internal/testenv/eventstest"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

// rig drives the router and the couriers by hand, so that a test can tell
// that nothing was sent without waiting to see.
type rig struct {
	*rulestest.Core
	t      testing.TB
	dir    string
	clock  *clocktest.Clock
	grants *grants.Service
	events *Service
}

func newRig(t testing.TB) *rig {
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	b := &rig{t: t, dir: t.TempDir(), clock: clocktest.New()}
	b.open()
	return b
}

func (b *rig) open() {
	b.Core = rulestest.Open(b.t, b.dir)
	b.grants = grants.New(b.DB, b.Connections, b.Registry)
	b.events = New(b.DB, b.Key, reads.New(b.DB, b.Connections, b.grants, b.Ingest, b.Key), b.clock)
	b.grants.Revoked = append(b.grants.Revoked, b.events.GrantRevoked)
	b.Connections.Hooks = connections.Hooks{
		Changed:     []connections.ChangeHook{b.events.RecordsChanged},
		Revoked:     []connections.Hook{b.events.Announce(api.EventConnectionRevoked)},
		Reactivated: []connections.Hook{b.events.Announce(api.EventConnectionReactivated)},
		Deleted:     []connections.Hook{DropQueued, b.events.Announce(api.EventConnectionDeleted)},
	}
}

func (b *rig) restart() {
	b.Close()
	b.open()
}

func (b *rig) route() {
	for !b.events.route(b.t.Context()).After(b.clock.Now()) {
	}
}

// pass moves the clock, and then delivers all that is due.
func (b *rig) pass(d time.Duration) {
	b.clock.Advance(d)
	b.route()
	for range 2 * failuresBeforePause { // a round ends at a handshake or a failure
		var working sync.WaitGroup
		b.events.dispatch(b.t.Context(), &working)
		working.Wait()
	}
}

type subscriber struct {
	*eventstest.Receiver
	b          *rig
	holder     caller.Caller
	id, secret string
}

func (b *rig) unverified(holder caller.Caller, streams ...string) *subscriber {
	receiver := eventstest.Start(b.t)
	sub := Must(b.events.Create(holder, api.NewSubscription{CallbackURL: receiver.URL, Filters: api.SubscriptionFilters{Streams: streams}}))
	return &subscriber{Receiver: receiver, b: b, holder: holder, id: sub.SubscriptionID, secret: sub.Secret}
}

func (b *rig) subscribe(holder caller.Caller, streams ...string) *subscriber {
	b.t.Helper()
	s := b.unverified(holder, streams...)
	b.pass(0)
	s.want(api.EventVerify)
	return s
}

// want requires exactly these events since the last call, each properly signed.
func (s *subscriber) want(types ...api.EventType) (got []eventstest.Request) {
	s.b.t.Helper()
	var heard []api.EventType
	for r, ok := s.Next(); ok; r, ok = s.Next() {
		if err := r.Verify(s.secret); err != nil {
			s.b.t.Fatalf("%s: %v", r.Type, err)
		}
		got, heard = append(got, r), append(heard, r.Type)
	}
	if !slices.Equal(heard, types) {
		s.b.t.Fatalf("heard %v, want %v", heard, types)
	}
	return got
}

func (s *subscriber) get() api.Subscription { return Must(s.b.events.Get(s.b.Owner, s.id)) }

func (s *subscriber) wantState(status api.SubscriptionStatus, queued int) api.Subscription {
	s.b.t.Helper()
	got := s.get()
	if got.Status != status || got.QueuedCount != queued {
		s.b.t.Fatalf("the subscription is %s with %d queued, want %s with %d", got.Status, got.QueuedCount, status, queued)
	}
	return got
}

func (s *subscriber) enable(on bool) {
	Must(s.b.events.Update(s.holder, s.id, api.SubscriptionChange{Enabled: &on}))
}

// put stores records, each given as its key, a space and its JSON.
func (b *rig) put(id, stream string, records ...string) {
	var lines strings.Builder
	for _, record := range records {
		key, data, _ := strings.Cut(record, " ")
		fmt.Fprintf(&lines, `{"key":%q,"data":%s}`+"\n", key, data)
	}
	if result := Must(b.Ingest.Ingest(b.Owner, api.IngestTarget{ConnectionID: id}, stream, strings.NewReader(lines.String()))); result.RecordsRejected > 0 {
		panic(fmt.Sprint(result))
	}
}

func (b *rig) revoke(id string) {
	Must(b.Connections.Revoke(b.t.Context(), b.Owner, id, api.RevokeOptions{}))
}

func (b *rig) delete(id string) {
	Must(b.Connections.Delete(b.t.Context(), b.Owner, id, api.DeleteOptions{}))
}

func (b *rig) grant(id string, stream api.StreamRequest) caller.Caller {
	grant := Must(b.grants.Create(b.Owner, api.NewGrant{ClientName: "Digest", ConnectionIDs: []string{id}, Streams: []api.StreamRequest{stream}}))
	return Must(b.Auth.Bearer(grant.Token))
}
