package backup

import (
	"slices"
	"time"

	"pdpp/internal/store/controldb"
)

// Holding returns the paths of the keyrings whose backups hold any of the connections.
func (s *Service) Holding(ids []string) []string {
	return s.keyringsWhere(ids, func(row controldb.Keyring, conn controldb.Connection) bool {
		return slices.Contains(row.Holds, conn.ID)
	})
}

// HoldingErased returns the paths of the keyrings whose backups still hold records that were erased from any of the connections.
func (s *Service) HoldingErased(ids []string) []string {
	return s.keyringsWhere(ids, controldb.Keyring.HoldsErased)
}

func (s *Service) keyringsWhere(ids []string, holds func(controldb.Keyring, controldb.Connection) bool) []string {
	paths := []string{}
	_ = s.db.View(func(tx *controldb.Tx) error { // a damaged control store fails whatever comes next
		for path, row := range controldb.Keyrings.All(tx) {
			held := slices.ContainsFunc(ids, func(id string) bool {
				conn, found := controldb.Connections.Get(tx, id)
				return found && holds(row, conn)
			})
			if held {
				paths = append(paths, path)
			}
		}
		return nil
	})
	return paths
}

func withTime(times map[string]time.Time, ids []string, at time.Time) map[string]time.Time {
	if times == nil {
		times = map[string]time.Time{}
	}
	for _, id := range ids {
		times[id] = at
	}
	return times
}
