package connections

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/format1"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Preview returns the plan that Delete would carry out now.
func (s *Service) Preview(c caller.Caller, id string) (api.DeletePreview, error) {
	conn, err := s.Lookup(c, id)
	if err != nil {
		return api.DeletePreview{}, err
	}
	var missing *api.MissingOriginals
	// A connection whose connector is gone can still be deleted.
	if view, err := s.View(c, id); err == nil {
		missing = s.MissingOriginals(view)
	}
	stored := s.survey(conn)
	settings, _, _ := s.Settings(id) // the plan says if the store is unreadable
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.DeletePreview, error) {
		_, plan, err := s.plan(tx, c, id, stored)
		plan.Settings, plan.MissingOriginals = settings, missing
		return plan, err
	})
}

// Delete erases one connection: its records, blobs, settings, credential,
// schedule and run history. Audit events, grants and siblings stay.
func (s *Service) Delete(ctx context.Context, c caller.Caller, id string, opts api.DeleteOptions) (api.Deletion, error) {
	deletion, err := s.delete(ctx, c, id, opts)
	return deletion, s.audit.Refusal(c, OpDelete, id, err)
}

func (s *Service) delete(ctx context.Context, c caller.Caller, id string, opts api.DeleteOptions) (deletion api.Deletion, err error) {
	if _, err := s.Lookup(c, id); err != nil {
		return deletion, err
	}
	if err := checkConfirmation(id, opts.ConfirmID); err != nil {
		return deletion, err
	}
	if opts.AtProvider || opts.RevokeOnDelete {
		if deletion.ProviderResult, err = s.revokeFirst(ctx, c, id, opts); err != nil {
			return deletion, err
		}
	}
	err = s.Locked(id, func(conn controldb.Connection) error {
		stored := s.survey(conn)
		planned := s.stores.PlanErasure(id)
		describeErasure(&deletion.Erasure, planned)
		deletion.Erasure.KeyringsPending = stored.copies.UnreachableKeyringCount
		deletion.Erasure.KeyringsUpdated = stored.copies.KeyringCount - stored.copies.UnreachableKeyringCount
		if err := s.db.Urgent(func(tx *controldb.Tx) error { return s.commitDelete(tx, c, id, stored, opts, &deletion) }); err != nil {
			return err
		}
		crashpoint.At("delete.after_commit")
		done, err := s.erase(id)
		describeErasure(&deletion.Erasure, done)
		deletion.Erasure.KeyringsUpdated, deletion.Erasure.KeyringsPending = s.Backups.Erase(id)
		return audit.Recorded(err)
	})
	return deletion, err
}

func describeErasure(out *api.Erasure, from vault.Erasure) {
	out.KeyDestroyed, out.KeyPending, out.OverwrittenBytes = from.KeyDestroyed, from.KeyPending, from.OverwrittenBytes
}

// revokeFirst ends the credential at its provider while it can still be read.
// A delete that would be refused anyway must not cost the owner their sign-in.
func (s *Service) revokeFirst(ctx context.Context, c caller.Caller, id string, opts api.DeleteOptions) (api.ProviderResult, error) {
	plan, err := s.Preview(c, id)
	if err == nil {
		err = checkPlan(plan, opts)
	}
	if err != nil {
		return api.ProviderResult{}, err
	}
	revocation, err := s.revoke(ctx, c, id, api.RevokeOptions{AtProvider: true})
	if err != nil || revocation.ProviderOutcome != api.ProviderFailed {
		return revocation.ProviderResult, err
	}
	refusal := api.Errorf(api.CodeProviderRevokeFailed, "Collection has stopped, but nothing was erased, because the provider did not end the credential. %s Try again, or delete without asking it.", revocation.ProviderMessage).
		Next("pdppctl connections delete %s --at-provider", id)
	refusal.ConnectionID, refusal.ProviderOutcome, refusal.RetryAfterSeconds = id, api.ProviderFailed, revocation.ProviderRetryAfterSeconds
	return revocation.ProviderResult, refusal
}

// commitDelete is the delete's one commit point. From here on the connection
// does not exist, and a crash only postpones its erasure.
func (s *Service) commitDelete(tx *controldb.Tx, c caller.Caller, id string, stored survey, opts api.DeleteOptions, out *api.Deletion) error {
	conn, plan, err := s.plan(tx, c, id, stored)
	if err != nil {
		return err
	}
	if err := checkPlan(plan, opts); err != nil {
		return err
	}
	if err := Remove(tx, conn, s.Hooks.Cascade); err != nil {
		return err
	}
	controldb.Erasures.Put(tx, id, tx.Now)
	if err := runHooks(s.Hooks.Deleted, tx, conn); err != nil {
		return err
	}
	out.ConnectionIDs, out.Deleted, out.Copies = plan.ConnectionIDs, true, plan.Copies
	if out.LiveCredentialDiscarded = plan.Credential != nil && plan.Credential.Live; out.LiveCredentialDiscarded {
		out.ProviderURL = plan.Credential.ManageURL
	}
	out.DeletionSummary = api.DeletionSummary{
		DeletedRecordCount: plan.RecordCount, DeletedStreamCount: plan.StreamCount, DeletedBlobCount: plan.BlobCount,
		ScheduleDeleted: plan.HasSchedule, DeviceRefsCleared: plan.DeviceRefs, BytesFreed: plan.SizeBytes,
	}
	event := audit.New(c, OpDelete, id).About(conn)
	event.Data.DeletionSummary, event.Data.Erasure, event.Data.ProviderOutcome = &out.DeletionSummary, new(out.Erasure), out.ProviderOutcome
	out.AuditEventID = event.Append(tx)
	crashpoint.At("delete.before_commit")
	return nil
}

// OpLeaveOut is the event of a restore without a connection that a later backup has under a new key. It is
// not a delete's event, which would have the restored home erase the connection from that backup too.
var OpLeaveOut = audit.ConnectionOp("leave_out", "restore_backup")

// Remove takes a connection out of control.db, with the rows that depend on it. Beside a
// delete, only a restore calls it, for a connection that the keyring no longer opens.
func Remove(tx *controldb.Tx, conn controldb.Connection, cascade []Hook) error {
	tx.RemoveConnection(conn)
	if conn.FedByConnectorKey {
		controldb.Tombstones.Put(tx, controldb.Key(conn.OrgID, conn.ConnectorKey), tx.Now)
	}
	return runHooks(cascade, tx, conn)
}

// erase destroys the key and files of a connection that is marked for it, and then the mark.
func (s *Service) erase(id string) (vault.Erasure, error) {
	done, err := s.stores.Erase(id, func() {
		unmark := func(tx *controldb.Tx) error {
			controldb.Erasures.Delete(tx, id)
			return nil
		}
		if err := s.db.Urgent(unmark); err != nil {
			slog.Warn("an erased connection stays marked until the next start", "connection_id", id, "error", err)
		}
	})
	s.pending.set(id, done.KeyPending)
	if err != nil {
		return done, api.Errorf(api.CodeStorageFailed, "Connection %s is deleted, but some of its files are still on disk. %v", id, err).
			Next("Mend the cause and restart the daemon, which finishes the erasure.")
	}
	return done, nil
}

// survey is what a connection's directory holds, and where else its data is.
type survey struct {
	holdings   controldb.Holdings
	bytes      int64
	unreadable bool
	credential *api.CredentialStanding
	copies     api.Copies
	// keys is why the home may not destroy the key now, or nil.
	keys error
}

// survey falls back on the last known counts, so that a damaged store can
// still be deleted.
func (s *Service) survey(conn controldb.Connection) survey {
	found := survey{holdings: conn.Holdings, bytes: s.stores.Size(conn.ID)}
	found.unreadable = nil != s.stores.Use(conn.ID, func(store *vault.Store) error {
		found.holdings = holdingsOf(store.Summary())
		return nil
	})
	found.credential, _ = s.Provider.Standing(conn)
	found.copies = s.Copies(conn)
	found.keys = s.Keys().CheckKey(conn.ID)
	return found
}

// Copies says where else a connection's data is.
func (s *Service) Copies(conn controldb.Connection) api.Copies {
	copies := s.Backups.Copies(conn)
	copies.SourceCopy, copies.LinkedPaths = s.sourceCopy(conn), s.Links(conn.ID)
	return copies
}

// Links returns the links through which pdpp reads a connection's unsealed files. A delete
// follows none of them, since a connector could have aimed one at anything.
func (s *Service) Links(id string) (links []string) {
	dir := s.Dir(id)
	candidates := []string{connectorHome, UploadDir, format1.BlobsDir}
	if summary, _ := s.stores.Peek(id); summary.Unsealed {
		candidates = append(candidates, vault.DataFile)
	}
	uploads, _ := os.ReadDir(filepath.Join(dir, UploadDir))
	for _, upload := range uploads {
		candidates = append(candidates, filepath.Join(UploadDir, upload.Name()))
	}
	for _, name := range candidates {
		if _, err := os.Readlink(filepath.Join(dir, name)); err == nil {
			links = append(links, name)
		}
	}
	return links
}

// plan is behind both the preview and the delete.
func (s *Service) plan(tx *controldb.Tx, c caller.Caller, id string, stored survey) (controldb.Connection, api.DeletePreview, error) {
	conn, err := Find(tx, c, id)
	if err != nil {
		return conn, api.DeletePreview{}, err
	}
	plan := api.DeletePreview{
		ConnectionIDs: IDs(conn), DisplayName: conn.DisplayName, Status: conn.Status, Refusal: DeleteRefusal(conn),
		RecordCount: stored.holdings.Records(), Streams: streamCounts(stored.holdings), BlobCount: stored.holdings.BlobCount,
		RunCount: tx.CountRuns(id), SizeBytes: stored.bytes, HasSchedule: controldb.Schedules.Has(tx, id),
		DataVersion: DataVersion(stored.holdings.Version), StoreUnreadable: stored.unreadable,
		Credential: stored.credential, Grants: []api.GrantRef{}, Copies: stored.copies,
	}
	plan.KeyPending = errors.Is(stored.keys, keys.ErrAway)
	if plan.Refusal == nil && errors.Is(stored.keys, keys.ErrShared) {
		plan.Refusal, _ = errors.AsType[*api.Error](stored.keys)
	}
	plan.Deletable, plan.StreamCount = plan.Refusal == nil, len(plan.Streams)
	if conn.DeviceID != "" {
		plan.DeviceRefs = 1
	}
	for _, hook := range s.Hooks.Planned {
		if err := hook(tx, conn, &plan); err != nil {
			return conn, plan, err
		}
	}
	return conn, plan, nil
}

func checkPlan(plan api.DeletePreview, opts api.DeleteOptions) error {
	if plan.Refusal != nil {
		return plan.Refusal
	}
	if opts.IfDataVersion != "" && opts.IfDataVersion != plan.DataVersion {
		return api.Errorf(api.CodeConnectionChanged, "The records of %s changed after the export began, so nothing was erased; revoke it to keep it still, then export again.", plan.ConnectionID).
			Next("pdppctl connections revoke %s", plan.ConnectionID)
	}
	return nil
}

// DataVersion spells a store's version as previews and exports carry it.
func DataVersion(version uint64) string { return "v" + strconv.FormatUint(version, 10) }

// WasDeleted reports whether the audit log has the delete of a connection.
func WasDeleted(tx *controldb.Tx, id string) bool {
	return WasDeletedBy(tx, id, controldb.Audit.LastSeq(tx))
}

// WasDeletedBy is WasDeleted for the audit log up to a sequence number.
func WasDeletedBy(tx *controldb.Tx, id string, lastSeq uint64) bool {
	if controldb.Connections.Has(tx, id) {
		return false
	}
	for _, entry := range controldb.Audit.Via(tx, controldb.AuditByConnection, controldb.Range{Prefix: controldb.Key(id, ""), Reverse: true}) {
		var event api.AuditEvent
		if json.Unmarshal(entry.Event, &event) == nil && event.EventType == OpDelete.Type && event.Status == audit.Succeeded {
			return event.Sequence <= lastSeq
		}
	}
	return false
}
