package runs

import (
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Reported is a run that succeeded on a device. Its JSON is part of the connection store's format.
type Reported struct {
	ID        string        `json:"id"`
	StartedAt time.Time     `json:"started_at"`
	Counts    api.RunCounts `json:"counts"`
}

// LogDoc returns the change that stores the run's log.
func (r Reported) LogDoc(log []api.RunLogEntry) vault.DocChange {
	return reportDoc(r.ID).Set(report{Log: log})
}

// Enter adds a device's run to its connection's history, unless it is there.
// The caller holds the connection's write lock.
func (s *Service) Enter(c caller.Caller, connectionID string, reported Reported) error {
	var trimmed vault.Docs
	err := s.db.Update(func(tx *controldb.Tx) error {
		conn, found := controldb.Connections.Get(tx, connectionID)
		trimmed = nil
		if !found || controldb.Runs.Has(tx, reported.ID) {
			return nil
		}
		run := controldb.Run{
			ID: reported.ID, ConnectionID: conn.ID, ConnectorKey: conn.ConnectorKey, Status: api.RunSucceeded, Trigger: api.TriggerDevice,
			TraceID: c.TraceID, StartedAt: reported.StartedAt, CompletedAt: new(tx.Now), Counts: reported.Counts,
		}
		tx.InsertRun(&run)
		for _, id := range tx.TrimRuns(conn.ID, keptRuns) {
			trimmed = append(trimmed, reportDoc(id).Remove())
		}
		conn = connections.NoteRun(tx, run)
		event := runEvent(c, opEnded[run.Status], run, conn)
		event.Data.RecordCount = &run.Counts.RecordsEmitted
		event.Append(tx)
		return nil
	})
	if err == nil && len(trimmed) > 0 {
		_ = s.connections.Read(connectionID, func(store *vault.Store) error { return store.Save(trimmed...) })
	}
	return err
}
