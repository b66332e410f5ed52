package controldb

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/boltfile"
)

// Check reads the whole store, and requires that its pages are sound, that
// every row is JSON, and that the rows about connections and runs agree.
func (db *DB) Check() error {
	err := db.View(func(tx *Tx) error {
		if err := db.file.CheckPages(tx.bolt); err != nil {
			return err
		}
		if err := tx.bolt.ForEach(tx.checkRows); err != nil {
			return err
		}
		return cmp.Or(tx.CheckIDs(), tx.checkReferences())
	})
	if err != nil {
		return err
	}
	return coded(db.file.CheckHeaders())
}

func (tx *Tx) checkRows(table []byte, rows *bolt.Bucket) error {
	if rows == nil {
		return boltfile.Damage(fmt.Sprintf("the table %q is damaged", table))
	}
	valid := true
	err := tx.file.Each(rows, nil, func(_, raw []byte) bool {
		valid = json.Valid(raw)
		return valid
	})
	if err == nil && !valid {
		return boltfile.Damage(fmt.Sprintf("a row of %q is damaged", table))
	}
	return err
}

func (tx *Tx) checkReferences() (err error) {
	require := func(ok bool, format string, id string) {
		if !ok && err == nil {
			err = boltfile.Damage(fmt.Sprintf(format, id))
		}
	}
	_, hasOrg := facts.Get(tx, firstOrgFact)
	require(hasOrg, "%s is missing", "the first org")
	for id, conn := range Connections.All(tx) {
		require(id == conn.ID && !Erasures.Has(tx, id), "%s is both kept and deleted", id)
		require(connectionsByOrg.Has(tx, Key(conn.OrgID, SeqKey(conn.Seq))) && connectionsByConnector.Has(tx, Key(conn.ConnectorKey, SeqKey(conn.Seq))),
			"%s is missing from an index", id)
		require(conn.ActiveRunID == "" || ActiveRuns.Has(tx, conn.ActiveRunID), "%s waits for a run that has ended", id)
	}
	for _, index := range []Table[string]{connectionsByOrg, connectionsByConnector, ActiveRuns} {
		for _, id := range index.All(tx) {
			require(Connections.Has(tx, id), "an index names %s, which is gone", id)
		}
	}
	for _, run := range Runs.All(tx) {
		require(Connections.Has(tx, run.ConnectionID), "a run of %s outlived it", run.ConnectionID)
	}
	for id := range Schedules.All(tx) {
		require(Connections.Has(tx, id), "the schedule of %s outlived it", id)
	}
	return err
}

// CheckIDs requires that whatever names a connection's directory is an id, and
// so cannot lead anywhere else.
func (tx *Tx) CheckIDs() error {
	var named []string
	for id := range Erasures.All(tx) {
		named = append(named, id)
	}
	for _, id := range ActiveRuns.All(tx) {
		named = append(named, id)
	}
	for id, conn := range Connections.All(tx) {
		named = append(named, id, conn.ID)
	}
	for _, pending := range PendingWrites.All(tx) {
		named = append(named, pending.ConnectionID)
	}
	if slices.ContainsFunc(named, func(id string) bool { return !ids.WellFormed(id) }) {
		return boltfile.Damage("a connection's id is malformed")
	}
	return nil
}

// Dump writes the store's content as of one instant, for boltfile.Load, and
// returns the connections in it. It holds a transaction, so w must be a local file.
func (db *DB) Dump(w io.Writer) (connectionIDs []string, err error) {
	list := func(tx *Tx) error {
		for id := range Connections.All(tx) {
			connectionIDs = append(connectionIDs, id)
		}
		return tx.CheckIDs() // as a restore will
	}
	db.saveUses()
	err = db.file.Dump(w, func(btx *bolt.Tx) error { return db.run(btx, nil, list) })
	return connectionIDs, coded(err)
}
