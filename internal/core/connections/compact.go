package connections

import (
	"cmp"
	"context"
	"errors"
	"log/slog"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Compact rewrites a connection's store under a fresh key, and destroys the old
// key and with it whatever had been deleted or replaced. Reads and writes go on.
// It stops at anything that it cannot read.
func (s *Service) Compact(ctx context.Context, c caller.Caller, id string) (api.Compaction, error) {
	return s.compact(ctx, c, id, OpCompact, func(store *vault.Store) (vault.Loss, error) {
		return vault.Loss{}, store.Rewrite(ctx)
	})
}

// Purge rewrites a store if it still holds anything that an owner removed.
func (s *Service) Purge(ctx context.Context, id string) error {
	err := s.Read(id, func(store *vault.Store) error { return store.RewriteIfDue(ctx) })
	_ = s.recountRewritten(id) // KeepTidy does it again
	return err
}

// Purged reports whether a store is known to hold nothing that an owner removed.
func (s *Service) Purged(id string) (purged bool) {
	_ = s.Read(id, func(store *vault.Store) error {
		summary := store.Summary()
		purged = !summary.PurgeDue && !summary.Unfinished
		return nil
	})
	return purged
}

// Damage reads all of a connection, and returns what DropDamaged would give up.
func (s *Service) Damage(ctx context.Context, c caller.Caller, id string) (api.Damage, error) {
	conn, err := s.Lookup(c, id)
	if err != nil {
		return api.Damage{}, err
	}
	var loss vault.Loss
	err = s.Read(id, func(store *vault.Store) (err error) {
		loss, err = store.Unreadable(ctx)
		return err
	})
	damage := api.Damage{
		ConnectionIDs: IDs(conn), RecordCount: loss.Records, Records: []string{},
		BlobCount: loss.Blobs, SettingsDamaged: loss.Docs, DamageID: loss.Token(),
	}
	for _, ref := range loss.Named {
		damage.Records = append(damage.Records, ref.String())
	}
	return damage, err
}

// DropDamaged is Compact, but gives up for good what cannot be read.
func (s *Service) DropDamaged(ctx context.Context, c caller.Caller, id string, opts api.DropDamagedOptions) (api.Compaction, error) {
	accept := func(loss vault.Loss) error {
		if opts.IfDamageID == "" || opts.IfDamageID == loss.Token() {
			return nil
		}
		return api.Errorf(api.CodeConnectionChanged, "What cannot be read of %s is no longer what you were shown, so nothing was given up.", id).
			Next("pdppctl connections compact %s --drop-damaged", id)
	}
	return s.compact(ctx, c, id, OpDropDamaged, func(store *vault.Store) (vault.Loss, error) {
		if err := checkConfirmation(id, &opts.ConfirmID); err != nil {
			return vault.Loss{}, err
		}
		return store.DropDamaged(ctx, accept)
	})
}

func (s *Service) compact(ctx context.Context, c caller.Caller, id string, op audit.Op, rewrite func(*vault.Store) (vault.Loss, error)) (out api.Compaction, err error) {
	conn, err := s.Lookup(c, id)
	if err != nil {
		return out, err
	}
	out.ConnectionIDs, out.SizeBytesBefore = IDs(conn), s.stores.Size(id)
	var loss vault.Loss
	err = s.Read(id, func(store *vault.Store) (err error) {
		loss, err = rewrite(store)
		if err == nil && conn.ActiveRunID == "" {
			_ = store.Index(ctx) // so that the size is the lasting one; KeepTidy tries again
		}
		out.RecordCount = holdingsOf(store.Summary()).Records()
		return err
	})
	recounted := s.recountRewritten(id)
	if errors.Is(err, vault.ErrUnreadable) || loss.Any() {
		slog.Warn("a rewrite met damage", "connection_id", id, "given_up", loss.Any(), "records", loss.Records, "attachments", loss.Blobs)
	}
	if err != nil {
		return out, err
	}
	out.SizeBytes, out.Warnings = s.stores.Size(id), loss.Warnings(id)
	event := audit.New(c, op, id).About(conn)
	event.Data.FailedCount = loss.Records + loss.Blobs
	out.AuditEventID, err = s.record(event)
	return out, audit.Recorded(cmp.Or(err, recounted))
}

func (s *Service) record(event *audit.Event) (eventID string, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		eventID = event.Append(tx)
		return nil
	})
	return eventID, err
}

// recountRewritten takes over a store's counts, which a rewrite changes if it drops anything.
func (s *Service) recountRewritten(id string) error {
	summary, open := s.stores.Peek(id)
	if !open {
		return nil
	}
	holdings := holdingsOf(summary)
	// A row that is ahead speaks of a later write, and one with a writer is about to be settled.
	stale := func(tx *controldb.Tx) (controldb.Connection, bool) {
		row, found := controldb.Connections.Get(tx, id)
		switch {
		case !found || row.Holdings.Version > holdings.Version:
			return row, false
		case row.Holdings.Version < holdings.Version:
			return row, !Busy(tx, row)
		}
		return row, row.Holdings.Tidy != holdings.Tidy || row.Holdings.Bytes != holdings.Bytes ||
			row.Holdings.Records() != holdings.Records() || row.Holdings.BlobCount != holdings.BlobCount
	}
	if !holdings.Tidy {
		defer s.wakeTidying()
	}
	due, err := controldb.Query(s.db, func(tx *controldb.Tx) (bool, error) {
		_, due := stale(tx)
		return due, nil
	})
	if err != nil || !due {
		return err
	}
	return s.db.Urgent(func(tx *controldb.Tx) error {
		if row, due := stale(tx); due {
			row.Holdings = holdings
			controldb.Connections.Put(tx, id, row)
		}
		return nil
	})
}

// Busy reports whether a connection has a run or an ingest that is yet to be settled.
func Busy(tx *controldb.Tx, conn controldb.Connection) bool {
	for _, pending := range controldb.PendingWrites.All(tx) {
		if pending.ConnectionID == conn.ID {
			return true
		}
	}
	return conn.ActiveRunID != ""
}
