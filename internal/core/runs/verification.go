package runs

import (
	"context"

	"pdpp/internal/core/ingest"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Verifier takes a run's records and blobs in place of the store.
type Verifier interface {
	// Begin is told what a run that stored would pass over.
	Begin(screen *ingest.Screen)
	// Uploaded is told of blobs, which were only hashed, before their records come.
	Uploaded(blobs ...api.Blob)
	// Compare takes each batch of records in turn, and keeps nothing of their data.
	Compare(ctx context.Context, changes []recordlog.Change) error
	// Conclude is called if the source was read to its end, with the run's counts and log.
	// It returns why the copy is not whole, or "".
	Conclude(tally supervisor.Tally, rejected int64, log []api.RunLogEntry) (shortfall string)
}

// compare is commit for a run that stores nothing.
func (e *execution) compare(changes []recordlog.Change) error {
	if err := e.verifier.Compare(e.ctx, changes); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.account.stored(applied{changes: int64(len(changes)), reads: countReads(changes)})
	return nil
}

// verdict is the end of a verification whose connector succeeded. The caller holds mu.
func (e *execution) verdict(tally supervisor.Tally) ending {
	if shortfall := e.verifier.Conclude(tally, e.account.counts.RecordsRejected, e.log); shortfall != "" {
		return failed(api.RunFailure{Reason: ReasonNotWhole, Message: shortfall})
	}
	return ending{status: api.RunSucceeded}
}
