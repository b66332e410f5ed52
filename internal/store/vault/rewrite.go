package vault

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/dustin/go-humanize"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/durable"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Progress is how far a rewrite has come, in bytes of records and blobs.
type Progress struct {
	Migration   bool
	Done, Total int64
}

// migrationRest is how long a migration that stopped at damage is not tried again.
const migrationRest = time.Second

type failure struct {
	err error
	at  time.Time
}

// Migrate rewrites a store of format 1, or waits for whoever is doing so.
func (s *Store) Migrate(ctx context.Context) error {
	if !s.Summary().Unsealed {
		return nil
	}
	// Each write would otherwise copy the store up to its damage, only to stop there again.
	if last := s.failedMigration.Load(); last != nil && time.Since(last.at) < migrationRest {
		return last.err
	}
	_, err := s.rewriteIf(ctx, nil, func() bool { return s.Summary().Unsealed })
	if errors.Is(err, ErrUnreadable) {
		defer s.failedMigration.Store(&failure{err, time.Now()})
	}
	if coded, ok := errors.AsType[*api.Error](err); ok {
		coded.Message = s.id + " has the storage format of an earlier release, and can be read, exported and deleted but not changed until it is converted. " + coded.Message
	}
	return err
}

// Rewrite copies what is live under a new key, switches to the copy, and destroys
// the old key. Reads go on throughout, and writes wait only for the switch.
// It stops at anything that it cannot read, with ErrUnreadable.
func (s *Store) Rewrite(ctx context.Context) error {
	_, err := s.rewriteIf(ctx, nil, func() bool { return true })
	return err
}

// RewriteIfDue is Rewrite, unless another has left no reason for one.
func (s *Store) RewriteIfDue(ctx context.Context) error {
	_, err := s.rewriteIf(ctx, nil, func() bool { return s.Summary().NeedsRewrite() })
	return err
}

// DropDamaged is Rewrite, but gives up what cannot be read, unless accept returns an
// error for that. The records and blobs stay listed as lost.
func (s *Store) DropDamaged(ctx context.Context, accept func(Loss) error) (Loss, error) {
	return s.rewriteIf(ctx, accept, func() bool { return true })
}

// FinishRewrite destroys what an interrupted rewrite had already replaced.
func (s *Store) FinishRewrite(ctx context.Context) error {
	_, err := s.rewriteIf(ctx, nil, func() bool { return false })
	return err
}

func (s *Store) rewriteIf(ctx context.Context, accept func(Loss) error, needed func() bool) (loss Loss, err error) {
	select {
	case s.rewriting <- struct{}{}:
		defer func() { <-s.rewriting }()
	case <-ctx.Done():
		return loss, ctx.Err()
	}
	defer s.indexSoon()
	defer s.progress.Store(nil)
	if err = s.destroyReplaced(); err == nil && needed() {
		loss, err = s.rewrite(accept, func() error { return cmp.Or(s.interrupted(), ctx.Err()) })
	}
	return loss, s.coded(err)
}

// rewrite is one rewrite in progress.
type rewrite struct {
	builder
	tally
	store *Store
	from  *contents
	// accept is nil unless the owner gives up what is damaged.
	accept   func(Loss) error
	horizons map[string]uint64
	carrier  *carrier
	progress Progress
	// after has the last sequence number copied from each log, and copied all that are still live.
	after  map[string]uint64
	copied recordlog.SeqSet
}

func (s *Store) rewrite(accept func(Loss) error, stop func() error) (Loss, error) {
	if err := s.checkKey(); err != nil {
		return Loss{}, err
	}
	if err := s.contents().salvageIfDamaged(); err != nil {
		return Loss{}, err
	}
	_ = s.ReleaseOrphans() // a store that cannot be written may still be copied
	r := &rewrite{store: s, from: s.contents(), accept: accept, horizons: map[string]uint64{}, after: map[string]uint64{}, copied: recordlog.SeqSet{}}
	r.stop, r.unreadOnly = stop, true
	start := r.from.snapshot()
	r.carrier = &carrier{rewrite: r, emptied: packsToEmpty(start.packs), reach: map[string]int64{}}
	moving := r.bytesToMove(start)
	r.progress = Progress{Migration: r.from.summary().Unsealed, Total: moving + builtBlobBytes*start.AllBlobs()}
	for _, stream := range start.Streams {
		r.progress.Total += stream.Bytes
	}
	s.progress.Store(new(r.progress))
	err := r.checkRoom(moving)
	if err == nil {
		err = s.whileNamed(r.begin)
	}
	if err == nil {
		err = r.copyAndSwitch(start)
	}
	if r.into != nil && s.contents().gen != r.into {
		r.into.close()
	}
	if err != nil {
		_ = s.whileNamed(r.abandon)
		return Loss{}, err
	}
	crashpoint.At("rewrite.after_switch")
	r.from.awaitBorrowers()
	r.from.close()
	return r.Loss, s.destroyReplaced()
}

// checkKey requires that the key which a rewrite would destroy is this home's, and this store's.
func (s *Store) checkKey() error {
	if err := s.keys.CheckKey(s.id); err != nil {
		return err
	}
	sealing := s.contents().sealing()
	if sealing.Plain {
		return nil
	}
	key, err := s.keys.Read(s.id, keys.Current)
	if err != nil {
		return s.keyError(err)
	}
	if key.Fingerprint() != sealing.Fingerprint {
		return s.wrongKey(sealing.Fingerprint)
	}
	return nil
}

func (s *Store) whileNamed(fn func() error) error {
	s.naming.Lock()
	defer s.naming.Unlock()
	if s.erased.Load() {
		return ErrErased
	}
	return fn()
}

// bytesToMove is about the size of the blobs that will be stored again.
func (r *rewrite) bytesToMove(start snapshot) (size int64) {
	var carried int64
	for name, use := range start.packs {
		carried += use.Live
		if r.carrier.emptied[name] {
			size += use.Live
		}
	}
	return size + max(start.BlobBytes+start.OriginalBytes-carried, 0)
}

// checkRoom refuses at once a copy that cannot fit even if its records shrink to a tenth.
func (r *rewrite) checkRoom(moving int64) error {
	need := moving + (r.progress.Total-moving)/10
	if free, err := durable.FreeSpace(r.store.dir); err == nil && free < need {
		return api.Errorf(api.CodeStorageFull, "A new copy of the store needs at least %s, and the disk has %s free.", humanize.Bytes(uint64(need)), humanize.Bytes(uint64(free))).
			Next("Free some space, and run: pdppctl connections compact %s", r.store.id)
	}
	return nil
}

func (r *rewrite) begin() error {
	if err := r.store.abandonRewrite(); err != nil {
		return boltfile.WriteError(err)
	}
	key, err := r.store.keys.Create(r.store.id, keys.Next)
	if err != nil {
		return boltfile.WriteError(err)
	}
	crashpoint.At("rewrite.before_copy")
	r.into, err = createGeneration(r.store.place, nextFile, key, nil)
	return err
}

// abandon leaves alone a switch that is half made, which the next open completes.
func (r *rewrite) abandon() error {
	if r.store.halfSwitched.Load() || !exists(r.store.path(DataFile)) || !exists(r.store.path(nextFile)) && r.into != nil {
		return nil
	}
	return r.store.abandonRewrite()
}

// catchUps bounds the rounds that a rewrite makes beside a writer.
const catchUps = 8

func (r *rewrite) copyAndSwitch(start snapshot) error {
	now := start
	for round, behind := 0, true; behind && round < catchUps; round++ {
		before := r.progress.Done
		if err := r.copy(now); err != nil {
			return err
		}
		now, behind = r.from.snapshot(), r.progress.Done-before > builderBatchBytes
	}
	if old := r.from.gen; old != nil {
		old.writing.Lock()
		defer old.writing.Unlock()
		if err := old.commitStaged(); err != nil {
			return err
		}
		now = old.snapshotWhileWriting()
	}
	docs, damaged, err := r.from.docs()
	r.Docs = damaged
	if err == nil {
		err = r.copy(now)
	}
	if err == nil {
		err = r.finish(now.Summary, now.unpurged-start.unpurged, r.horizons, docs)
	}
	if err != nil {
		return err
	}
	kept := r.into.summary()
	r.tally.records, r.tally.blobs = kept.RecordCount(), kept.AllBlobs() //nolint:staticcheck // the builder has blobs too
	r.Loss = r.loss(now.Summary)
	if err := r.judge(); err != nil {
		return err
	}
	return r.store.whileNamed(r.switchOver)
}

// judge says whether the rewrite may go on, given what it could not read.
func (r *rewrite) judge() error {
	switch {
	case !r.Any():
		return nil
	case r.accept == nil:
		return stoppedAt(r.store.id, r.Loss)
	}
	return r.accept(r.Loss)
}

func (r *rewrite) copy(now snapshot) error {
	defer raiseHorizons(r.horizons, now.gaps)
	if err := r.removeDead(r.copied, now.dead); err != nil {
		return err
	}
	err := now.walk(r.after, func(stream string, e recordlog.Entry) error {
		r.meet(stream, e)
		if r.accept == nil && r.Any() {
			return r.judge()
		}
		r.copied.Add(e.Seq)
		if stream == recordlog.BlobLog {
			return r.carrier.add(e)
		}
		if err := r.carrier.end(); err != nil {
			return err
		}
		r.advance(int64(len(e.Data)))
		return r.add(stream, e)
	})
	if err != nil {
		return err
	}
	return r.carrier.end()
}

func (r *rewrite) advance(bytes int64) {
	const step = 256 << 10
	before := r.progress.Done
	if r.progress.Done += bytes; r.progress.Done/step != before/step {
		r.progress.Total = max(r.progress.Total, r.progress.Done)
		r.store.progress.Store(new(r.progress))
	}
}

// switchOver commits with its first rename.
func (r *rewrite) switchOver() error {
	s, replaced := r.store, oldFile
	if r.progress.Migration {
		replaced = plainFile
	}
	// The keys may have gone out of reach during the copy.
	if err := s.checkKey(); err != nil {
		return err
	}
	if err := s.fs.SyncDir(s.dir); err != nil {
		return boltfile.WriteError(err)
	}
	crashpoint.At("rewrite.before_commit")
	if err := s.fs.Rename(s.path(DataFile), s.path(replaced)); err != nil {
		return boltfile.WriteError(err)
	}
	err := boltfile.WriteError(s.fs.SyncDir(s.dir))
	crashpoint.At("rewrite.after_commit")
	if err == nil {
		err = s.rename(nextFile, DataFile)
	}
	if err != nil {
		s.halfSwitched.Store(true)
		if old := r.from.gen; old != nil {
			_ = old.file.Fail(err)
		}
		return err
	}
	if !r.progress.Migration {
		s.keys.Retire(s.id, r.from.sealing().Fingerprint)
	}
	s.unfinished.Store(true)
	s.current.Store(r.into.contents())
	return nil
}

// destroyReplaced ends a rewrite that has switched. The caller holds rewriting.
func (s *Store) destroyReplaced() error {
	if s.halfSwitched.Load() {
		return api.Errorf(api.CodeStorageFailed, "The disk refused an earlier write. Nothing that was already stored is lost.").Next("Try again.")
	}
	if !s.unfinished.Load() {
		return nil
	}
	// An earlier try may have failed only at the sync after its last rename.
	if !s.keys.Has(s.id, keys.Next) {
		err := cmp.Or(s.checkKey(), s.keys.Sync())
		s.unfinished.Store(err != nil)
		return boltfile.WriteError(err)
	}
	err := s.place.destroyReplaced(s.contents().gen)
	if err == nil {
		err = s.whileNamed(func() error { return s.keys.Promote(s.id) })
	}
	s.unfinished.Store(err != nil)
	if errors.Is(err, ErrErased) {
		return err
	}
	return boltfile.WriteError(err)
}
