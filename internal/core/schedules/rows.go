package schedules

import "pdpp/internal/store/controldb"

// Drop removes the schedule of a deleted connection.
func Drop(tx *controldb.Tx, conn controldb.Connection) error {
	controldb.Schedules.Delete(tx, conn.ID)
	return nil
}

// PauseRestored pauses a schedule in a restored home.
func PauseRestored(tx *controldb.Tx, connectionID string) {
	schedule, _ := controldb.Schedules.Get(tx, connectionID)
	schedule.Enabled, schedule.UpdatedAt = false, tx.Now
	controldb.Schedules.Put(tx, connectionID, schedule)
}
