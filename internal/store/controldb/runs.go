package controldb

import (
	"iter"
	"time"

	"pdpp/pkg/api"
)

// Run is a run's row. What its connector said is in the connection's store.
type Run struct {
	ID           string        `json:"id"`
	Seq          uint64        `json:"seq"`
	ConnectionID string        `json:"connection_id"`
	ConnectorKey string        `json:"connector_key"`
	Status       api.RunStatus `json:"status"`
	Trigger      api.Trigger   `json:"trigger"`
	TraceID      string        `json:"trace_id"`
	StartedAt    time.Time     `json:"started_at"`
	CompletedAt  *time.Time    `json:"completed_at,omitempty"`
	// Reason is one of the daemon's own codes, never a connector's.
	Reason string        `json:"reason,omitempty"`
	Counts api.RunCounts `json:"counts"`
}

// Summary returns the run as its connection mentions it.
func (r Run) Summary() *api.RunSummary {
	summary := &api.RunSummary{RunID: r.ID, Status: r.Status, StartedAt: r.StartedAt, FinishedAt: r.CompletedAt}
	if r.Reason != "" {
		summary.FailureReason = &r.Reason
	}
	return summary
}

const (
	// Runs is keyed by id. Add and remove rows with InsertRun and TrimRuns.
	Runs Table[Run] = "runs"
	// ActiveRuns maps the id of each active run to its connection's.
	ActiveRuns       Table[string] = "active_runs"
	runsByConnection Table[string] = "runs_by_connection"
	runsBySeq        Table[string] = "runs_by_seq"
)

// InsertRun adds a row, giving it its Seq.
func (tx *Tx) InsertRun(r *Run) {
	r.Seq = Runs.NextSeq(tx)
	Runs.Put(tx, r.ID, *r)
	runsByConnection.Put(tx, Key(r.ConnectionID, SeqKey(r.Seq)), r.ID)
	runsBySeq.Put(tx, SeqKey(r.Seq), r.ID)
}

// RunHistory yields a connection's runs, or everyone's for "", newest first.
func (tx *Tx) RunHistory(connectionID, after string) iter.Seq2[string, Run] {
	if connectionID == "" {
		return Runs.Via(tx, runsBySeq, Range{After: after, Reverse: true})
	}
	return Runs.Via(tx, runsByConnection, Range{Prefix: Key(connectionID, ""), After: after, Reverse: true})
}

// CountRuns returns how many runs a connection's history holds.
func (tx *Tx) CountRuns(connectionID string) (n int) {
	for range runsByConnection.Scan(tx, Range{Prefix: Key(connectionID, "")}) {
		n++
	}
	return n
}

// TrimRuns removes all but a connection's newest keep runs, and returns the ids removed.
func (tx *Tx) TrimRuns(connectionID string, keep int) (removed []string) {
	var seqs []string
	for seq, id := range runsByConnection.Scan(tx, Range{Prefix: Key(connectionID, ""), Reverse: true}) {
		if keep--; keep < 0 {
			seqs, removed = append(seqs, seq), append(removed, id)
		}
	}
	for i, seq := range seqs {
		Runs.Delete(tx, removed[i])
		runsByConnection.Delete(tx, Key(connectionID, seq))
		runsBySeq.Delete(tx, seq)
	}
	return removed
}
