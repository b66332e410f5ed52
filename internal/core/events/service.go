// Package events tells subscribers that records changed or a connection ended.
//
// A change commits with one notice, whatever the number of subscribers, so that
// revoking stays cheap. The router turns notices into deliveries for those who
// may hear of them, and a courier for each subscription sends those. Every step
// is a transaction, so an event is sent at least once.
package events

import (
	"context"
	"sync"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
)

// The audit events of a subscription. None holds its URL.
var (
	OpCreate = subscriptionOp("created", "create_subscription")
	OpUpdate = subscriptionOp("updated", "update_subscription")
	OpTest   = subscriptionOp("tested", "test_subscription")
	OpDelete = subscriptionOp("deleted", "delete_subscription")

	opVerified = subscriptionOp("verified", "verify_subscription")
	opStopped  = subscriptionOp("stopped", "stop_subscription")
)

func subscriptionOp(suffix, operation string) audit.Op {
	return audit.Op{Type: "subscription." + suffix, Operation: operation, Resource: "subscription"}
}

func record(tx *controldb.Tx, c caller.Caller, op audit.Op, sub controldb.Subscription, reason string) {
	event := audit.New(c, op, sub.ID)
	event.ProjectID, event.GrantID, event.Data.Reason = sub.Holder.ProjectID, sub.Holder.GrantID, reason
	event.Append(tx)
}

func system(sub controldb.Subscription) caller.Caller {
	return caller.Daemon("events", sub.Holder.OrgID)
}

// Service keeps subscriptions and, in Run, delivers their events.
type Service struct {
	db     *controldb.DB
	key    *seal.Key
	reads  *reads.Service
	clock  wallclock.Clock
	sender *sender
	// noticed wakes the router, and queued the dispatcher.
	noticed, queued *wallclock.Alarm

	mu       sync.Mutex
	couriers map[string]courier
}

// New returns the service.
func New(db *controldb.DB, key *seal.Key, reader *reads.Service, clock wallclock.Clock) *Service {
	return &Service{
		db: db, key: key, reads: reader, clock: clock, sender: newSender(),
		noticed: wallclock.NewAlarm(clock), queued: wallclock.NewAlarm(clock), couriers: map[string]courier{},
	}
}

// Run delivers events until ctx ends.
func (s *Service) Run(ctx context.Context) {
	var working sync.WaitGroup
	working.Go(func() {
		for s.noticed.Wait(ctx, s.route(ctx)) {
		}
	})
	for s.queued.Wait(ctx, s.dispatch(ctx, &working)) {
	}
	working.Wait()
	s.sender.close()
}
