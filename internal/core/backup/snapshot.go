package backup

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"

	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/backupdir"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// AddSnapshot adds a snapshot to a folder, and only then overwrites keys or removes earlier snapshots.
func (s *Service) AddSnapshot(ctx context.Context, c caller.Caller, req api.NewSnapshot) (api.AddedSnapshot, error) {
	if err := checkHost(c); err != nil {
		return api.AddedSnapshot{}, err
	}
	p := &snapshotter{archiver: s.newArchiver(c, req.BackupOptions), req: req}
	if err := p.open(); err != nil {
		return api.AddedSnapshot{}, err
	}
	defer p.folder.Close()
	if err := p.add(ctx); err != nil {
		return api.AddedSnapshot{}, p.explain(err)
	}
	return p.result, nil
}

// snapshotter is one incremental backup in progress.
type snapshotter struct {
	*archiver
	req    api.NewSnapshot
	folder *backupdir.Folder
	// homeID is the same for a home and those that are restored from it.
	homeID string
	name   backupdir.Name
	result api.AddedSnapshot
}

func (p *snapshotter) checkRequest() error {
	switch {
	case !filepath.IsAbs(p.req.Folder):
		return api.Invalid("folder", "The folder needs an absolute path on the daemon's machine.")
	case p.req.Keyring == "":
		return api.Invalid("keyring", "An incremental backup needs a keyring.")
	case p.req.Keep < 0:
		return api.Invalid("keep", "At least one snapshot must be kept.")
	}
	p.result.Path = home.RealPath(p.req.Folder)
	if dir := p.ownFolderOf(p.result.Path); dir != "" {
		return api.Invalid("folder", "A backup in %s would be lost along with what it is meant to restore.", dir).Next("Keep it on another disk.")
	}
	ring, err := p.keyringPath(p.req.Keyring)
	if err == nil && within(ring, p.result.Path) {
		return api.Invalid("keyring", "A keyring in the backup's folder would be copied with it, and no delete would reach the copies.").Next("Keep it somewhere else.")
	}
	return err
}

// open takes the folder, which it begins only where it has written none before.
func (p *snapshotter) open() error {
	if err := p.checkRequest(); err != nil {
		return err
	}
	path, known := p.result.Path, false
	err := p.db.View(func(tx *controldb.Tx) error {
		known, p.homeID = controldb.BackupFolders.Has(tx, path), tx.FirstOrgID()
		return nil
	})
	switch {
	case err != nil || backupdir.Is(path):
	case known && !p.req.BeginAgain:
		return api.Errorf(api.CodeInvalidState, "The earlier snapshots are not in %s, so its disk is probably not mounted. Nothing was written.", path).
			Next("Mount the disk. If you have removed those snapshots, add --begin-again.")
	default:
		err = backupdir.Begin(path)
	}
	if err == nil {
		p.folder, err = backupdir.OpenToAdd(path)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return api.Errorf(api.CodeInvalidState, "The folder %s is not there, so its disk may not be mounted. Nothing was written.", filepath.Dir(path)).
			Next("Mount the disk, or make that folder.")
	case errors.Is(err, backupdir.ErrBusy):
		return api.Errorf(api.CodeInvalidState, "Another backup is being made to %s.", path).Next("Wait for it to end.")
	case errors.Is(err, backupdir.ErrNotEmpty):
		return api.Errorf(api.CodeInvalidState, "%s cannot take an incremental backup: %v.", path, err).Next("Name a new or empty folder.")
	case err != nil:
		return p.explain(&backupdir.WriteError{Cause: err})
	}
	return nil
}

// explain tells the folder's disk from the home's.
func (p *snapshotter) explain(err error) error {
	if errors.Is(err, backupdir.ErrTooMany) {
		return api.Errorf(api.CodeTooLarge, "The snapshot cannot be made: %v.", err).Next("Make a single-file backup, without --incremental.")
	}
	if damage, damaged := errors.AsType[*backupdir.Damage](err); damaged {
		return api.Errorf(api.CodeInvalidBackup, "%s cannot take a snapshot: %v.", p.result.Path, damage).Next("Mend that, or name a new folder.")
	}
	refused, ok := errors.AsType[*backupdir.WriteError](err)
	switch {
	case !ok:
		return err
	case api.CodeOf(boltfile.WriteError(refused.Cause)) == api.CodeStorageFull:
		return api.Errorf(api.CodeStorageFull, "The disk of %s is full. The earlier snapshots are whole.", p.result.Path).Next("Free some space there, and back up again.")
	}
	return api.Errorf(api.CodeStorageFailed, "%s cannot be written: %v. The earlier snapshots are whole.", p.result.Path, cause(refused.Cause)).
		Next("See that it is a folder that the daemon may write to, and back up again.")
}

func (p *snapshotter) add(ctx context.Context) error {
	last, err := p.lastSnapshot()
	if err != nil {
		return err
	}
	err = p.db.Urgent(func(tx *controldb.Tx) error {
		if !controldb.BackupFolders.Has(tx, p.result.Path) {
			controldb.BackupFolders.Put(tx, p.result.Path, tx.Now)
		}
		return nil
	})
	if err != nil {
		return err
	}
	p.moveOldPacks(ctx)
	if err := p.run(func(fill func(sink) error) error { return p.save(ctx, last, fill) }); err != nil {
		return err
	}
	p.result.Backup = p.summary.Backup
	if p.opts.ForgetErased {
		if p.result.Forgetting, err = p.forget(ctx); err != nil {
			return err
		}
	}
	p.prune()
	names, _ := p.folder.Names() // it has just been read
	p.result.SnapshotCount = len(names)
	return nil
}

// lastSnapshot returns the newest that opens, if any does. It refuses a folder that
// belongs to another keyring or another home, whose snapshots Keep would remove.
func (p *snapshotter) lastSnapshot() (*backupdir.Snapshot, error) {
	names, err := p.folder.Names()
	if err != nil || len(names) == 0 {
		return nil, err
	}
	var from source
	if err := from.readKeyring(p.req.Keyring); err != nil {
		return nil, err
	}
	var foreign error
	for _, name := range slices.Backward(names) {
		snapshot, err := p.folder.ReadKnown(name, from.ring)
		switch {
		case err != nil:
			foreign = cmp.Or(foreign, from.refusalOf(err))
		case snapshot.HomeID != p.homeID:
			return nil, api.Errorf(api.CodeInvalidState, "%s holds the backups of another data directory. Nothing was written.", p.result.Path).
				Next("Restore from it if that one is lost. To back up this one, name a new folder.")
		default:
			return snapshot, nil
		}
	}
	return nil, foreign
}

// moveOldPacks rewrites the stores whose blobs have no keys of their own, which every snapshot would otherwise have to read.
func (p *snapshotter) moveOldPacks(ctx context.Context) {
	conns, _ := controldb.Query(p.db, func(tx *controldb.Tx) (all []controldb.Connection, _ error) {
		for _, conn := range controldb.Connections.All(tx) {
			all = append(all, conn)
		}
		return all, nil
	}) // a damaged control store fails whatever comes next
	for _, conn := range conns {
		var old bool
		_ = p.connections.Read(conn.ID, func(store *vault.Store) error { // the dump reports what is wrong
			old = store.Summary().OldPacks
			return nil
		})
		if !old {
			continue
		}
		c := p.caller
		c.OrgID = conn.OrgID
		if _, err := p.connections.Compact(ctx, c, conn.ID); err != nil {
			slog.Warn("a store keeps its earlier format, and so is backed up more slowly", "connection_id", conn.ID, "code", api.CodeOf(err))
		}
	}
}

func (p *snapshotter) save(ctx context.Context, last *backupdir.Snapshot, fill func(sink) error) error {
	w, err := p.folder.NewWriter(ctx, last)
	if err != nil {
		return err
	}
	defer w.Discard()
	// Copying what is left in a sparse file pays only if the file is then removed. Forgetting should stay cheap.
	if p.req.Keep > 0 && len(p.summary.Renewal.IDs) > 0 {
		w.Sharing = backupdir.LeaveSparseChunks
	} else if p.req.Keep > 0 {
		w.Sharing = backupdir.LeaveSparseFiles
	}
	if err := fill(folderSink{w}); err != nil {
		return err
	}
	p.name, p.result.SizeBytes, err = w.Commit(p.ring, p.homeID, p.summary.Backup)
	return err
}

// forget reads the new snapshot back from the disk before it gives up any key.
func (p *snapshotter) forget(ctx context.Context) (api.Forgetting, error) {
	from := &source{close: func() {}, ring: p.ring, keyringPath: p.summary.Keyring}
	if len(p.summary.Renewal.IDs) == 0 {
		return p.retire(p.caller, from, &p.summary)
	}
	snapshot, err := p.folder.Read(p.name, p.ring)
	if err == nil {
		from.unfold(p.folder, snapshot, false)
		defer from.close()
		err = newChecker(from).run(ctx)
	}
	if err != nil {
		return api.Forgetting{}, cmp.Or[error](ctx.Err(), notForgotten(from.explain(err)))
	}
	return p.retire(p.caller, from, &p.summary)
}

// prune applies Keep. The backup has succeeded whatever becomes of that.
func (p *snapshotter) prune() {
	if p.req.Keep == 0 {
		return
	} else if p.summary.DamagedCount > 0 {
		p.result.NotPruned = "the new snapshot lacks what is damaged, which they may still hold"
		return
	}
	// The keyring may have lost keys since it was read, and what they sealed is needed no more.
	ring, err := keyring.Read(p.summary.Keyring)
	if err != nil || ring.ID() != p.ring.ID() {
		ring = p.ring
	}
	p.result.RemovedSnapshotCount, p.result.FreedBytes, err = p.folder.Prune(ring, p.req.Keep)
	if err != nil {
		p.result.NotPruned = err.Error()
	}
}

// folderSink writes a backup as a snapshot.
type folderSink struct{ *backupdir.Writer }

func (f folderSink) beginPart(name string) error { return f.BeginPart(name) }

func (f folderSink) add(e entry) error {
	if f.Repeat(e.name, e.stamp) {
		return nil
	}
	return f.Add(e.name, e.mode, func(w io.Writer) (string, error) {
		_, err := io.CopyN(w, e.content, e.size)
		return e.stamp, err
	})
}

func (f folderSink) addStore(id string, store *vault.Store) (counts recordlog.Summary, loss vault.Loss, err error) {
	before, counts := store.Stamp()
	if f.Repeat(id, before) {
		return counts, loss, nil
	}
	err = f.AddDump(id, func(w io.Writer, keep vault.Keeper) (_ string, err error) {
		counts, loss, err = store.DumpApart(w, keep)
		// The stamp speaks for the dump only if that is whole, and nothing changed meanwhile.
		if after, _ := store.Stamp(); after != before || loss.Any() {
			return "", err
		}
		return before, err
	})
	return counts, loss, err
}
