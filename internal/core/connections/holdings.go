package connections

import (
	"maps"
	"slices"

	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Holdings returns a connection's live counts without opening its store: if
// that is closed, nothing is writing and the row's are current.
func (s *Service) Holdings(conn controldb.Connection) controldb.Holdings {
	if summary, open := s.stores.Peek(conn.ID); open {
		return holdingsOf(summary)
	}
	return conn.Holdings
}

// Recount reads a store's counts for Settle. If the store cannot be read they
// are zero, which Settle ignores.
func (s *Service) Recount(id string) (holdings controldb.Holdings) {
	_ = s.stores.Use(id, func(store *vault.Store) error {
		holdings = holdingsOf(store.Summary())
		return nil
	})
	return holdings
}

// Settle ends a spell of writing: it copies counts into the connection's row,
// if they are newer, and tells the Changed hooks. It returns the row, which is
// missing if the connection was deleted meanwhile.
func (s *Service) Settle(tx *controldb.Tx, id string, holdings controldb.Holdings) (conn controldb.Connection, found bool, err error) {
	conn, found = controldb.Connections.Get(tx, id)
	before := conn.Holdings
	if !found || holdings.Version <= before.Version {
		return conn, found, nil
	}
	conn.Holdings = holdings
	controldb.Connections.Put(tx, id, conn)
	if !holdings.Tidy {
		tx.AfterCommit(s.wakeTidying)
	}
	for _, hook := range s.Hooks.Changed {
		if err := hook(tx, conn, before); err != nil {
			return conn, true, err
		}
	}
	return conn, true, nil
}

func holdingsOf(summary recordlog.Summary) controldb.Holdings {
	holdings := controldb.Holdings{
		Version: summary.Version, BlobCount: summary.BlobCount, OriginalCount: summary.OriginalCount,
		Bytes: summary.BlobBytes + summary.OriginalBytes, Tidy: !summary.NeedsRewrite() && !summary.Unindexed,
	}
	for _, name := range slices.Sorted(maps.Keys(summary.Streams)) {
		stream := summary.Streams[name]
		if stream.Changes == 0 {
			continue
		}
		holdings.Bytes += stream.Bytes
		holdings.Streams = append(holdings.Streams, controldb.StreamHolding{
			Name: name, Records: stream.Records, Seq: stream.Seq, Changes: stream.Changes, UpdatedAt: stream.UpdatedAt,
		})
	}
	return holdings
}

// streamCounts lists the streams that hold records.
func streamCounts(holdings controldb.Holdings) []api.StreamCount {
	counts := []api.StreamCount{}
	for _, stream := range holdings.Streams {
		if stream.Records > 0 {
			counts = append(counts, api.StreamCount{Name: stream.Name, RecordCount: stream.Records})
		}
	}
	return counts
}
