package events

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	// routeBatch bounds the rows that one transaction of the router writes.
	routeBatch = 1000
	// faultPause follows a failure of the control store.
	faultPause = 30 * time.Second
	// rescanEvery picks up what rings no alarm, such as a token that has expired.
	rescanEvery = 10 * time.Minute
)

// routing is a notice and those who are to hear of it.
type routing struct {
	notice    controldb.Notice
	listeners []listener
}

type listener struct {
	sub controldb.Subscription
	// count is how many of the notice's changes it may know of.
	count int64
}

// route moves a batch of notices into queues, and returns when to go on.
func (s *Service) route(ctx context.Context) (next time.Time) {
	batch, err := controldb.Query(s.db, func(tx *controldb.Tx) ([]routing, error) { return address(tx), nil })
	if err == nil && len(batch) == 0 {
		return s.clock.Now().Add(rescanEvery)
	}
	for i := 0; err == nil && i < len(batch); i++ {
		err = s.conceal(ctx, &batch[i])
	}
	if err == nil {
		err = s.db.Update(func(tx *controldb.Tx) error { return s.enqueue(tx, batch) })
	}
	if err != nil && ctx.Err() == nil {
		slog.Error("events could not be queued, and wait to be", "error", err)
		return s.clock.Now().Add(faultPause)
	}
	return s.clock.Now()
}

func address(tx *controldb.Tx) (batch []routing) {
	byOrg, rows := map[string][]controldb.Subscription{}, 0
	for _, n := range controldb.Notices.All(tx) {
		subs, loaded := byOrg[n.OrgID]
		if !loaded {
			for _, sub := range tx.OrgSubscriptions(n.OrgID, "") {
				if standing(tx, sub).Stopped != api.SubscriptionRevoked {
					subs = append(subs, sub)
				}
			}
			byOrg[n.OrgID] = subs
		}
		r := routing{notice: n}
		for _, sub := range subs {
			if concerns(tx, n, sub) {
				r.listeners = append(r.listeners, listener{sub: sub, count: n.Count})
			}
		}
		batch = append(batch, r)
		if rows += 1 + len(r.listeners); rows >= routeBatch {
			break
		}
	}
	return batch
}

func concerns(tx *controldb.Tx, n controldb.Notice, sub controldb.Subscription) bool {
	switch {
	case n.Seq <= sub.AfterNotice, n.Stream != "" && len(sub.Streams) > 0 && !slices.Contains(sub.Streams, n.Stream):
		return false
	case sub.Holder.Kind == caller.Client:
		_, err := grants.Permit(tx, sub.Holder.GrantID, grants.Selection{ConnectionID: n.ConnectionID, Stream: n.Stream})
		return err == nil
	}
	return sub.Holder.Sees(n.OrgID, n.ProjectID)
}

// conceal counts again, for each grant, only the changes that it could read,
// and drops the listeners for whom that leaves none. It happens before anything
// is queued, so that not even a queue's length tells of a hidden change.
func (s *Service) conceal(ctx context.Context, r *routing) error {
	n := r.notice
	if n.Type != api.EventRecordsChanged {
		return nil
	}
	counted := map[string]int64{}
	for i, l := range r.listeners {
		holder := l.sub.Holder
		if holder.Kind != caller.Client {
			continue
		}
		if _, done := counted[holder.GrantID]; !done {
			count, err := s.reads.CountChanges(ctx, holder, n.ConnectionID, n.Stream, n.After, n.UpTo)
			if ctx.Err() != nil {
				return ctx.Err()
			}
			if err != nil { // its reads fail too, and one bad store must not hold up all events
				slog.Warn("a change could not be checked against a grant", "grant_id", holder.GrantID, "code", api.CodeOf(err))
			}
			counted[holder.GrantID] = count
		}
		r.listeners[i].count = counted[holder.GrantID]
	}
	r.listeners = slices.DeleteFunc(r.listeners, func(l listener) bool { return l.count == 0 })
	return nil
}

func (s *Service) enqueue(tx *controldb.Tx, batch []routing) error {
	listening := map[string]bool{}
	for _, r := range batch {
		if !controldb.Notices.Has(tx, r.notice.Key()) {
			continue // its connection was deleted meanwhile
		}
		controldb.Notices.Delete(tx, r.notice.Key())
		for _, l := range r.listeners {
			if _, checked := listening[l.sub.ID]; !checked {
				sub, ok := controldb.Subscriptions.Get(tx, l.sub.ID)
				listening[l.sub.ID] = ok && sub.Stopped != api.SubscriptionRevoked
			}
			if !listening[l.sub.ID] {
				continue
			}
			if err := s.queue(tx, r.notice, l); err != nil {
				return err
			}
		}
	}
	tx.AfterCommit(s.queued.Ring)
	return nil
}

// queue folds a change into the one that waits about the same stream. The sum
// has a new event id, since the old may have arrived and be taken for a repeat.
// News of a connection's status replaces older news, so a retry cannot undo it.
func (s *Service) queue(tx *controldb.Tx, n controldb.Notice, l listener) (err error) {
	d := controldb.Delivery{
		EventID: ids.Long("evt"), Type: n.Type, Time: n.Time, UpTo: n.UpTo,
		Data: api.EventData{SubscriptionID: l.sub.ID, ConnectionID: n.ConnectionID, Stream: n.Stream, ChangeCountHint: l.count},
	}
	if l.sub.Holder.Kind != caller.Client {
		d.Data.ConnectorID = n.ConnectorKey
	}
	waiting, found := tx.DeliveryOnTopic(d)
	switch changed := n.Type == api.EventRecordsChanged; {
	case changed && found:
		d.Seq, d.Attempts, d.RetryAt, d.Data.ChangesSince = waiting.Seq, waiting.Attempts, waiting.RetryAt, waiting.Data.ChangesSince
		d.Data.ChangeCountHint += waiting.Data.ChangeCountHint
	case changed:
		d.Data.ChangesSince, err = s.reads.ChangesToken(l.sub.Holder, n.ConnectionID, n.Stream, n.After)
	case found:
		tx.RemoveDelivery(waiting)
	}
	tx.PutDelivery(d)
	return err
}
