package events

import (
	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

func (s *Service) listen(hooks *connections.Hooks) {
	announce := func(kind api.EventType) connections.Hook {
		return func(tx *controldb.Tx, conn controldb.Connection) error {
			s.notice(tx, conn, controldb.Notice{Type: kind})
			return nil
		}
	}
	forget := func(tx *controldb.Tx, conn controldb.Connection) error {
		tx.DropConnectionEvents(conn.ID)
		return nil
	}
	hooks.Changed = append(hooks.Changed, s.recordsChanged)
	hooks.Revoked = append(hooks.Revoked, announce(api.EventConnectionRevoked))
	hooks.Reactivated = append(hooks.Reactivated, announce(api.EventConnectionReactivated))
	hooks.Deleted = append(hooks.Deleted, forget, announce(api.EventConnectionDeleted))
}

func (s *Service) recordsChanged(tx *controldb.Tx, conn controldb.Connection, before controldb.Holdings) error {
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
