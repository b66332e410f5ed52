package events

import (
	"context"
	"log/slog"
	"maps"
	"sync"
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// keepEnded is how long a subscription stays listed after its authority lapsed.
const keepEnded = 30 * 24 * time.Hour

// courier paces the requests to one callback, which gets one at a time. A slow
// or dead callback therefore holds up nobody else's events.
type courier struct {
	busy bool
	// restUntil holds back the connection queue.
	restUntil time.Time
	// failures counts the requests in a row that failed.
	failures int
	// hurried means that the rest which the present round ends in is cancelled.
	hurried bool
}

// dispatch starts a round for each subscription that has something due, and
// returns when more will be.
func (s *Service) dispatch(ctx context.Context, working *sync.WaitGroup) (next time.Time) {
	now := s.clock.Now()
	next = now.Add(rescanEvery)
	var due, lapsed []string
	couriers := s.pacing(now)
	err := s.db.View(func(tx *controldb.Tx) error {
		for id, stored := range controldb.Subscriptions.All(tx) {
			sub := standing(tx, stored)
			if sub.Stopped != stored.Stopped || obsolete(tx, stored) {
				lapsed = append(lapsed, id)
			}
			switch _, at, ok := nextDelivery(tx, sub, round{now: now, restUntil: couriers[id].restUntil}); {
			case !ok || couriers[id].busy:
			case at.After(now):
				next = wallclock.Earlier(next, at)
			default:
				due = append(due, id)
			}
		}
		return nil
	})
	for _, id := range due {
		pace := s.setOff(id)
		working.Go(func() { s.comeBack(id, s.deliver(ctx, id, pace)) })
	}
	if err == nil && len(lapsed) > 0 {
		err = s.db.Update(func(tx *controldb.Tx) error { return sweep(tx, lapsed) })
	}
	if err != nil {
		slog.Error("the subscriptions could not be read or tidied", "error", err)
		return wallclock.Earlier(next, now.Add(faultPause))
	}
	return next
}

func obsolete(tx *controldb.Tx, sub controldb.Subscription) bool {
	return !controldb.Orgs.Has(tx, sub.Holder.OrgID) || sub.Stopped == api.SubscriptionRevoked && tx.Now.Sub(sub.UpdatedAt) > keepEnded
}

func sweep(tx *controldb.Tx, ids []string) error {
	for _, id := range ids {
		stored, ok := controldb.Subscriptions.Get(tx, id)
		if !ok {
			continue
		}
		sub := standing(tx, stored)
		if obsolete(tx, stored) {
			tx.RemoveSubscription(stored)
			record(tx, system(stored), OpDelete, stored, sub.StopReason)
		} else if sub.Stopped != stored.Stopped {
			retire(tx, stored, sub.StopReason)
		}
	}
	return nil
}

// pacing returns a copy of the couriers, less those that have nothing to remember.
func (s *Service) pacing(now time.Time) map[string]courier {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.DeleteFunc(s.couriers, func(_ string, c courier) bool { return !c.busy && now.Sub(c.restUntil) > rescanEvery })
	return maps.Clone(s.couriers)
}

func (s *Service) setOff(id string) courier {
	s.mu.Lock()
	defer s.mu.Unlock()
	c := s.couriers[id]
	c.busy, c.hurried = true, false
	s.couriers[id] = c
	return c
}

func (s *Service) comeBack(id string, c courier) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.busy = false
	if s.couriers[id].hurried {
		c = courier{}
	}
	s.couriers[id] = c
	s.queued.Ring()
}

func (s *Service) endRest(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.couriers[id] = courier{busy: s.couriers[id].busy, hurried: true}
	s.queued.Ring()
}
