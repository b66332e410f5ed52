package events

import (
	"context"
	"log/slog"
	"math/rand/v2"
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

var (
	retryWaits = []time.Duration{2 * time.Minute, 10 * time.Minute, time.Hour, 6 * time.Hour, 24 * time.Hour}
	// handshakeWaits starts sooner: a receiver is often still waiting to be given its secret.
	handshakeWaits = []time.Duration{5 * time.Second, 30 * time.Second, 2 * time.Minute, 10 * time.Minute, time.Hour}
)

const (
	// A round's results commit together, after roundSize requests or roundTime.
	roundSize = 100
	roundTime = time.Second
	// gatherPause follows a round that reported changes, so that a stream of
	// ingests folds into few events.
	gatherPause = time.Second
	// After failuresBeforePause, a callback gets one request per failurePause
	// however much waits for it.
	failuresBeforePause = 3
	failurePause        = 30 * time.Second
	// longestWait is past every wait that is ever set. A longer one means that
	// the clock has been put back.
	longestWait = 30 * time.Hour
)

// round is how far a courier has come through a subscription's queues.
type round struct {
	now       time.Time
	restUntil time.Time
	past      map[controldb.Queue]string
}

// nextDelivery returns what is to be sent next, and the time from which it may be.
func nextDelivery(tx *controldb.Tx, sub controldb.Subscription, r round) (next controldb.Delivery, at time.Time, found bool) {
	for _, queue := range []controldb.Queue{controldb.OwnQueue, controldb.ConnectionQueue} {
		for _, d := range tx.Queued(sub.ID, queue, r.past[queue]) {
			due := d.RetryAt
			if queue == controldb.ConnectionQueue {
				due = wallclock.Later(due, r.restUntil)
			}
			if due.Before(r.now) || due.Sub(r.now) > longestWait {
				due = r.now
			}
			if mayLeave(sub, d) && (!found || due.Before(at)) {
				next, at, found = d, due, true
			}
			break
		}
	}
	return next, at, found
}

type attempt struct {
	sent controldb.Delivery
	at   time.Time
	result
}

// deliver sends what is due, one event at a time, and returns the courier's new pace.
func (s *Service) deliver(ctx context.Context, id string, pace courier) courier {
	var made []attempt
	r := round{now: s.clock.Now(), restUntil: pace.restUntil, past: map[controldb.Queue]string{}}
	reportedChanges := false
	for began := time.Now(); len(made) < roundSize && time.Since(began) < roundTime; {
		sub, d, ok := s.take(id, r)
		if !ok {
			if reportedChanges {
				pace.restUntil = s.clock.Now().Add(gatherPause)
			}
			break
		}
		a := attempt{sent: d, result: s.send(ctx, sub, d), at: s.clock.Now()}
		if ctx.Err() != nil && a.outcome != delivered {
			break // the daemon is stopping, which is no fault of the callback's
		}
		made, r.past[d.Queue()] = append(made, a), d.Position()
		if a.outcome != delivered {
			pace.slowDown(a)
			break
		}
		pace.failures, reportedChanges = 0, reportedChanges || d.Type == api.EventRecordsChanged
	}
	if len(made) == 0 {
		return pace
	}
	if err := s.db.Urgent(func(tx *controldb.Tx) error { return s.settle(tx, id, made) }); err != nil {
		slog.Error("deliveries could not be recorded, and will be repeated", "subscription_id", id, "error", err)
		wallclock.NewAlarm(s.clock).Wait(ctx, s.clock.Now().Add(faultPause))
	}
	return pace
}

func (c *courier) slowDown(failed attempt) {
	rest := failed.retryAfter
	if c.failures++; rest == 0 && c.failures >= failuresBeforePause {
		rest = failurePause
	}
	c.restUntil = wallclock.Later(c.restUntil, failed.at.Add(rest))
}

// take reads the subscription afresh for every request, so that none begins
// after a disable, a delete or the end of a token has committed.
func (s *Service) take(id string, r round) (sub controldb.Subscription, d controldb.Delivery, ok bool) {
	err := s.db.View(func(tx *controldb.Tx) error {
		if sub, ok = controldb.Subscriptions.Get(tx, id); ok {
			var at time.Time
			d, at, ok = nextDelivery(tx, standing(tx, sub), r)
			ok = ok && !at.After(r.now)
		}
		return nil
	})
	return sub, d, ok && err == nil
}

func (s *Service) send(ctx context.Context, sub controldb.Subscription, d controldb.Delivery) result {
	to, err := s.endpoint(sub)
	if err != nil {
		return result{outcome: string(api.CodeCredentialUnusable), final: true}
	}
	event := api.Event{SpecVersion: "1.0", PDPPVersion: "1", ID: d.EventID, Type: d.Type, Source: "/v1/event-subscriptions/" + sub.ID, Time: d.Time, Data: d.Data}
	return s.sender.send(ctx, to, event)
}

func (s *Service) settle(tx *controldb.Tx, id string, made []attempt) error {
	sub, ok := controldb.Subscriptions.Get(tx, id)
	if !ok {
		return nil
	}
	for _, a := range made {
		sub.LastAttempt = &api.DeliveryAttempt{EventID: a.sent.EventID, EventType: a.sent.Type, AttemptedAt: a.at, Outcome: a.outcome, HTTPStatus: a.status}
		current, waiting := tx.CurrentDelivery(a.sent)
		if !waiting {
			continue
		}
		tx.RemoveDelivery(current)
		if a.outcome != delivered {
			retry(tx, &sub, current, a)
		} else if err := s.arrived(tx, &sub, current, a.sent); err != nil {
			return err
		}
	}
	controldb.Subscriptions.Put(tx, id, sub)
	return nil
}

// arrived queues again whatever was folded into a delivery while it was on its way.
func (s *Service) arrived(tx *controldb.Tx, sub *controldb.Subscription, current, sent controldb.Delivery) (err error) {
	if sent.Type == api.EventVerify {
		sub.Verified, sub.UpdatedAt = true, tx.Now
		record(tx, system(*sub), opVerified, *sub, "")
	}
	if current.EventID != sent.EventID {
		current.Attempts, current.RetryAt = 0, time.Time{}
		current.Data.ChangeCountHint -= sent.Data.ChangeCountHint
		current.Data.ChangesSince, err = s.reads.ChangesToken(sub.Holder, sent.Data.ConnectionID, sent.Data.Stream, sent.UpTo)
		tx.PutDelivery(current)
	}
	return err
}

// retry queues a failed delivery again. Giving up stops the subscription and
// keeps the event, which goes out if it is enabled again.
func retry(tx *controldb.Tx, sub *controldb.Subscription, d controldb.Delivery, failed attempt) {
	waits := retryWaits
	if d.Type == api.EventVerify {
		waits = handshakeWaits
	}
	switch {
	case failed.retryAfter > 0:
		d.RetryAt = failed.at.Add(failed.retryAfter)
	case !failed.final && d.Attempts < len(waits):
		wait := waits[d.Attempts]
		d.RetryAt = failed.at.Add(wait*4/5 + rand.N(wait*2/5)).Truncate(time.Millisecond)
		d.Attempts++
	case sub.Stopped == api.SubscriptionRevoked:
		return
	default:
		d.RetryAt = failed.at
		if sub.Stopped == "" {
			stop(tx, sub, api.SubscriptionFailed, failed.outcome)
		}
	}
	tx.PutDelivery(d)
}
