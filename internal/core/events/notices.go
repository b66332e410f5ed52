package events

import (
	"maps"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Announce returns the hook that tells subscribers of a change to a connection.
func (s *Service) Announce(kind api.EventType) connections.Hook {
	return func(tx *controldb.Tx, conn controldb.Connection) error {
		s.notice(tx, conn, controldb.Notice{Type: kind})
		return nil
	}
}

// DropQueued discards the undelivered events about a connection.
func DropQueued(tx *controldb.Tx, conn controldb.Connection) error {
	tx.DropConnectionEvents(conn.ID)
	return nil
}

// RecordsChanged tells subscribers which streams have changed.
func (s *Service) RecordsChanged(tx *controldb.Tx, conn controldb.Connection, before controldb.Holdings) error {
	for _, now := range conn.Holdings.Streams {
		if was := before.Stream(now.Name); now.Seq > was.Seq {
			s.notice(tx, conn, controldb.Notice{Type: api.EventRecordsChanged, Stream: now.Name, After: was.Seq, UpTo: now.Seq, Count: now.Changes - was.Changes})
		}
	}
	return nil
}

func (s *Service) notice(tx *controldb.Tx, conn controldb.Connection, n controldb.Notice) {
	if !tx.HasSubscriptions(conn.OrgID) {
		return
	}
	n.Seq, n.Time = controldb.Notices.NextSeq(tx), tx.Now
	n.OrgID, n.ProjectID, n.ConnectionID, n.ConnectorKey = conn.OrgID, conn.ProjectID, conn.ID, conn.ConnectorKey
	controldb.Notices.Put(tx, n.Key(), n)
	tx.AfterCommit(s.noticed.Ring)
}

// EndRestored stops a subscription in a restored home, and tells nobody.
func EndRestored(tx *controldb.Tx, id, reason string) {
	sub, _ := controldb.Subscriptions.Get(tx, id)
	sub.Stopped, sub.StopReason, sub.UpdatedAt = api.SubscriptionRevoked, reason, tx.Now
	controldb.Subscriptions.Put(tx, id, sub)
}

// DropAllQueued empties every subscription's queues.
func DropAllQueued(tx *controldb.Tx) {
	for id := range maps.Collect(controldb.Subscriptions.All(tx)) {
		tx.ClearQueues(id)
	}
}
