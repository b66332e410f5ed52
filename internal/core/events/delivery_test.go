package events

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"pdpp/internal/store/controldb"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/eventstest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const (
	changed     = api.EventRecordsChanged
	revoked     = api.EventConnectionRevoked
	reactivated = api.EventConnectionReactivated
	deleted     = api.EventConnectionDeleted
	day         = 24 * time.Hour
)

func TestNothingIsSentUntilTheChallengeIsEchoed(t *testing.T) {
	b := newRig(t)
	id, s := b.Connect(), b.unverified(b.Owner)
	s.AnswerWith(eventstest.Status(http.StatusOK))
	b.put(id, "notes", `a {}`)
	b.pass(0)
	s.want(api.EventVerify)

	s.enable(false)
	s.enable(true)
	b.pass(0)
	s.want(api.EventVerify)
	if got := s.wantState(api.SubscriptionPending, 2); got.LastAttempt.Outcome != "challenge_not_echoed" {
		t.Errorf("the last attempt is %+v", got.LastAttempt)
	}

	s.AnswerWith(eventstest.Accept)
	b.pass(6 * time.Second)
	s.want(api.EventVerify, changed)
	s.wantState(api.SubscriptionActive, 0)
}

func TestRetriesSurviveRestartsAndThenGiveUp(t *testing.T) {
	b := newRig(t)
	id, s := b.Connect(), b.subscribe(b.Owner)
	s.AnswerWith(eventstest.Status(http.StatusInternalServerError))
	b.put(id, "notes", `a {}`)
	b.restart()
	b.pass(0)
	first := s.want(changed)[0]
	for _, seconds := range []time.Duration{120, 600, 3600, 21600, 86400} {
		b.restart()
		wait := seconds * time.Second
		b.pass(wait*8/10 - time.Second)
		s.want()
		b.pass(s.get().NextAttemptAt.Sub(b.clock.Now()) - time.Millisecond)
		if waited := b.clock.Now().Sub(s.get().LastAttempt.AttemptedAt); waited > wait*12/10 {
			t.Fatalf("a wait of %v took %v", wait, waited)
		}
		b.pass(time.Millisecond)
		if again := s.want(changed)[0]; string(again.Body) != string(first.Body) {
			t.Fatalf("a retry sent %s, not %s", again.Body, first.Body)
		}
	}
	b.pass(30 * day)
	s.want()
	s.wantState(api.SubscriptionFailed, 1)

	s.AnswerWith(eventstest.Accept)
	s.enable(true)
	b.pass(0)
	s.want(changed)
	s.wantState(api.SubscriptionActive, 0)
}

func TestGoneIsFinalAndBusyUsesNoAttempt(t *testing.T) {
	b := newRig(t)
	s := b.subscribe(b.Owner)
	Must(b.events.Test(b.Owner, s.id))
	for _, status := range slices.Repeat([]int{429, 502, 504}, 3) {
		s.AnswerWith(eventstest.Status(status, "Retry-After", "7"))
		b.pass(time.Second)
		s.want(api.EventTest)
		b.pass(6 * time.Second)
		s.want()
	}
	s.AnswerWith(eventstest.Status(http.StatusGone))
	b.pass(time.Second)
	s.want(api.EventTest)
	if got := s.wantState(api.SubscriptionFailed, 1); *got.DisabledReason != "gone" {
		t.Errorf("the reason is %s", *got.DisabledReason)
	}
}

func TestRetryAfterIsBounded(t *testing.T) {
	for header, want := range map[string]time.Duration{
		"": time.Minute, "soon": time.Minute, "-5": time.Minute, "0": time.Second, "90": 90 * time.Second,
		"99999999999999999999": day, "Sun, 06 Nov 1994 08:49:37 GMT": time.Second, "Fri, 31 Dec 9999 23:59:59 GMT": day,
	} {
		if got := retryAfter(header); got != want {
			t.Errorf("Retry-After %q gave %v, want %v", header, got, want)
		}
	}
}

func TestARedirectIsNotFollowed(t *testing.T) {
	b := newRig(t)
	s, elsewhere := b.unverified(b.Owner), eventstest.Start(t)
	s.AnswerWith(eventstest.Status(http.StatusTemporaryRedirect, "Location", elsewhere.URL))
	b.pass(0)
	if _, called := elsewhere.Next(); called || s.get().LastAttempt.Outcome != "redirected" {
		t.Errorf("followed: %v; the last attempt is %+v", called, s.get().LastAttempt)
	}
}

func TestChangesFoldIntoOneEventForEachStream(t *testing.T) {
	b := newRig(t)
	id, s, tagsOnly := b.Connect(), b.subscribe(b.Owner), b.subscribe(b.Owner, "tags")
	b.put(id, "tags", `t {}`)
	b.pass(0)
	s.want(changed)
	for i := range 10 {
		b.put(id, "notes", fmt.Sprintf(`a%d {}`, i), fmt.Sprintf(`b%d {}`, i))
		b.pass(0)
	}
	b.put(id, "tags", `t {}`) // as it was
	s.want()
	b.pass(gatherPause)
	if got := s.want(changed)[0].Data; got.ChangeCountHint != 20 || got.Stream != "notes" {
		t.Errorf("the event says %+v", got)
	}
	tagsOnly.want(changed)
}

func TestAChangeDuringADeliveryIsNotLost(t *testing.T) {
	b := newRig(t)
	id, s := b.Connect(), b.subscribe(b.Owner)
	s.AnswerWith(func(http.ResponseWriter, eventstest.Request) {
		s.AnswerWith(eventstest.Accept)
		b.put(id, "notes", `b {}`, `c {}`)
		b.route()
	})
	b.put(id, "notes", `a {}`)
	b.pass(0)
	b.pass(gatherPause)
	got := s.want(changed, changed)
	if got[0].ID == got[1].ID || got[0].Data.ChangeCountHint != 1 || got[1].Data.ChangeCountHint != 2 {
		t.Errorf("heard %s and %s", got[0].Body, got[1].Body)
	}
}

func TestARetryCannotUndoNewerNews(t *testing.T) {
	b := newRig(t)
	id, s := b.Connect(), b.subscribe(b.Owner)
	s.AnswerWith(eventstest.Status(http.StatusInternalServerError))
	b.revoke(id)
	b.pass(0)
	s.AnswerWith(eventstest.Accept)
	Must(b.Connections.Reactivate(b.Owner, id))
	b.pass(0)
	b.pass(day)
	s.want(revoked, reactivated)
}

func TestDeleteDropsWhatWaitsInItsOwnTransaction(t *testing.T) {
	b := newRig(t)
	gone, sibling, s := b.Connect(), b.Connect(), b.subscribe(b.Owner)
	b.put(gone, "notes", `a {}`)
	b.put(sibling, "notes", `a {}`)
	b.route()
	b.put(gone, "tags", `t {}`) // left as a notice
	b.revoke(gone)
	s.wantState(api.SubscriptionActive, 2)
	b.delete(gone)
	s.wantState(api.SubscriptionActive, 1)

	b.restart()
	b.pass(0)
	if got := s.want(changed, deleted); got[0].Data.ConnectionID != sibling || got[1].Data.ConnectionID != gone {
		t.Errorf("heard %s and %s", got[0].Body, got[1].Body)
	}
}

func TestADeadCallbackIsNotFlooded(t *testing.T) {
	b := newRig(t)
	s := b.subscribe(b.Owner)
	s.AnswerWith(eventstest.Status(http.StatusInternalServerError))
	for range 5 {
		b.revoke(b.Connect())
	}
	b.pass(0)
	s.want(revoked, revoked, revoked)
	b.pass(failurePause)
	s.want(revoked)
}

func TestAStalledCallbackHoldsUpNobodyElse(t *testing.T) {
	b := newRig(t)
	id, stalled, other := b.Connect(), b.subscribe(b.Owner), b.subscribe(b.Owner)
	release := make(chan struct{})
	stalled.AnswerWith(func(http.ResponseWriter, eventstest.Request) { <-release })
	var working sync.WaitGroup
	defer working.Wait()
	defer close(release)
	for _, change := range []func(string){b.revoke, b.delete} {
		change(id)
		b.route()
		testenv.Eventually(t, "the other subscriber to hear", func() bool {
			b.events.dispatch(t.Context(), &working)
			return other.get().QueuedCount == 0
		})
	}
	other.want(revoked, deleted)
}

func TestALostKeyStopsASubscription(t *testing.T) {
	b := newRig(t)
	s := b.subscribe(b.Owner)
	Check(os.Remove(filepath.Join(b.dir, "key")))
	b.restart()
	Must(b.events.Test(b.Owner, s.id))
	b.pass(0)
	s.want()
	if got := s.wantState(api.SubscriptionFailed, 1); *got.DisabledReason != string(api.CodeCredentialUnusable) {
		t.Errorf("the reason is %s", *got.DisabledReason)
	}
}

func TestLimits(t *testing.T) {
	b := newRig(t)
	s := b.subscribe(b.Owner)
	for range maxWaitingTests {
		Must(b.events.Test(b.Owner, s.id))
	}
	if _, err := b.events.Test(b.Owner, s.id); api.CodeOf(err) != api.CodeInvalidState {
		t.Errorf("one test event too many gave %v", err)
	}
	for range maxPerHolder - 1 {
		Must(b.events.Create(b.Owner, api.NewSubscription{CallbackURL: s.URL}))
	}
	if _, err := b.events.Create(b.Owner, api.NewSubscription{CallbackURL: s.URL}); api.CodeOf(err) != api.CodeInvalidState {
		t.Errorf("one subscription too many gave %v", err)
	}
}

// BenchmarkRevokeAll shows what subscribers add to the revoke of 10,000 connections.
func BenchmarkRevokeAll(b *testing.B) {
	for _, subscribers := range []int{0, 1, maxPerHolder} {
		b.Run(fmt.Sprint(subscribers, "subscribers"), func(b *testing.B) {
			home := newRig(b)
			for range subscribers {
				home.unverified(home.Owner)
			}
			conn := Must(home.Connections.Lookup(home.Owner, home.Connect()))
			ids := make([]string, 10_000)
			for b.Loop() {
				b.StopTimer()
				Check(home.DB.Update(func(tx *controldb.Tx) error {
					for i := range ids {
						conn.ID = fmt.Sprintf("cin_%08d", i)
						ids[i] = conn.ID
						controldb.Connections.Put(tx, conn.ID, conn)
					}
					return nil
				}))
				b.StartTimer()
				for chunk := range slices.Chunk(ids, 500) {
					Must(home.Connections.RevokeAll(home.Owner, chunk, nil))
				}
			}
		})
	}
}
