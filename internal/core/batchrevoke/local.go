package batchrevoke

import (
	"context"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// batchSize is how many connections share a transaction. More would save
// little, and keep other writers waiting for longer.
const batchSize = 500

// revokeLocally stops collection for the targets that have no row yet. A row
// commits with its connection's revoke and event, which makes each happen once.
func (e *execution) revokeLocally(ctx context.Context) error {
	var targets []string
	var done int
	err := e.service.db.View(func(tx *controldb.Tx) error {
		targets, _ = controldb.JobTargets.Get(tx, e.job.ID)
		for done < len(targets) && controldb.JobRows.Has(tx, e.rowKey(done)) {
			done++
		}
		return nil
	})
	e.begin(api.PhaseLocal, done, len(targets))
	for err == nil && done < len(targets) {
		if err := ctx.Err(); err != nil {
			return err
		}
		batch := targets[done:min(done+batchSize, len(targets))]
		err = e.revokeBatch(done, batch)
		done += len(batch)
		crashpoint.At("job.after_batch")
	}
	return err
}

// revokeBatch revokes the targets from a position on. A batch that fails is
// halved, so that neither one damaged row nor a nearly full disk stops the rest.
func (e *execution) revokeBatch(position int, batch []string) error {
	next := position
	_, err := e.service.connections.RevokeAll(e.job.Caller, batch, func(tx *controldb.Tx, result connections.Revoked) error {
		e.record(tx, next, result)
		next++
		crashpoint.At("job.in_batch")
		return nil
	})
	if half := len(batch) / 2; err != nil && half > 0 {
		if err := e.revokeBatch(position, batch[:half]); err != nil {
			return err
		}
		return e.revokeBatch(position+half, batch[half:])
	}
	if failure := err; failure != nil {
		err = e.service.db.Urgent(func(tx *controldb.Tx) error {
			e.record(tx, position, connections.Revoked{ID: batch[0], Refusal: failure})
			return nil
		})
	}
	if err == nil {
		e.advance(len(batch))
	}
	return err
}

// record writes a connection's row and, if revoke refused it, the event that says so.
func (e *execution) record(tx *controldb.Tx, position int, result connections.Revoked) {
	conn := result.Connection
	row := api.JobItem{ConnectionID: result.ID, ConnectorKey: conn.ConnectorKey, DisplayName: conn.DisplayName, AuditEventID: result.EventID}
	code := api.CodeOf(result.Refusal)
	switch code {
	case "":
		row.Outcome = api.OutcomeRevoked
	case api.CodeConnectionInactive:
		row.Outcome = api.OutcomeAlreadyRevoked
	case api.CodeConnectionNotFound:
		row.Outcome = api.OutcomeNotFound
	default:
		row.Outcome, row.ErrorCode = api.OutcomeFailed, &code
	}
	if code != "" {
		event := audit.New(e.job.Caller, connections.OpRevoke, result.ID).Fail(code)
		if e.job.RetryOf != "" && row.Outcome == api.OutcomeAlreadyRevoked {
			event = audit.New(e.job.Caller, OpRetryRow, result.ID)
		}
		event.Data.Reason = string(row.Outcome)
		if conn.ID != "" {
			event.About(conn)
		}
		row.AuditEventID = event.Append(tx)
	}
	controldb.JobRows.Put(tx, e.rowKey(position), row)
}

func (e *execution) rowKey(position int) string {
	return controldb.Key(e.job.ID, controldb.SeqKey(uint64(position)))
}
