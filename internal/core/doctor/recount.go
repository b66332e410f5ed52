package doctor

import (
	"slices"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// OpRecount is the event of correcting a connection's listed counts.
var OpRecount = audit.ConnectionOp("recount", "recount")

// Recount makes the counts in the rows that c may see those of their stores.
// A store that cannot be read keeps its last known counts.
func (d *Doctor) Recount(c caller.Caller) (api.Recount, error) {
	result := api.Recount{Object: "recount", ConnectionIDs: []string{}}
	ids, err := d.connectionIDs(c)
	for _, id := range ids {
		err := d.whileIdle(id, func(conn controldb.Connection) error {
			if stored, err := d.connections.Stored(id); err == nil && !sameCounts(conn.Holdings, stored) {
				result.ConnectionIDs = append(result.ConnectionIDs, id)
				return d.db.Update(func(tx *controldb.Tx) error { return d.commitCounts(tx, c, id, stored) })
			}
			return nil
		})
		if err != nil {
			return result, err
		}
	}
	return result, err
}

func (d *Doctor) commitCounts(tx *controldb.Tx, c caller.Caller, id string, stored controldb.Holdings) error {
	_, _, err := d.connections.Settle(tx, id, stored)
	// Settle never counts backwards, which a store put back from a copy needs.
	conn := connections.SetHoldings(tx, id, stored)
	event, records := audit.New(c, OpRecount, id).About(conn), stored.Records()
	event.SubjectID, event.Data.RecordCount = conn.OrgID, &records
	event.Append(tx)
	return err
}

func sameCounts(a, b controldb.Holdings) bool {
	// Originals count at their compressed size, which a rewrite changes before the row hears of it.
	sameBytes := a.Bytes == b.Bytes || a.OriginalCount > 0
	return a.Version == b.Version && a.BlobCount == b.BlobCount && a.OriginalCount == b.OriginalCount && sameBytes &&
		slices.EqualFunc(a.Streams, b.Streams, func(a, b controldb.StreamHolding) bool { return a.Name == b.Name && a.Records == b.Records })
}
