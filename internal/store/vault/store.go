// Package vault is the store of one connection: a directory that holds all
// that delete promises to erase, sealed under a key that is kept elsewhere.
//
// Each stream is a log of entries in compressed, sealed blocks, which never
// change; a set of dead sequence numbers says which entries were superseded.
// One index, of sorted runs behind a tail in memory, finds entries by key, by
// order and by the blobs that they mention. Blobs lie in packs. A rewrite copies
// what is live under a new key, and so serves migration, compaction and purges.
package vault

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keys"
)

// Format is the version of a store's layout and encodings.
const Format = 2

// ErrErased means that the connection was deleted under the caller.
var ErrErased = errors.New("the connection's store was erased")

// Summary counts a store. It commits with every change, so it is exact.
type Summary struct {
	// Version is the sequence number of the last change to a record or blob.
	Version   uint64                   `json:"version"`
	Streams   map[string]StreamSummary `json:"streams"`
	BlobCount int64                    `json:"blob_count"`
	BlobBytes int64                    `json:"blob_bytes"`

	// These are the reasons for a rewrite: the store has format 1; it still holds
	// the bytes of a record that an owner removed; over half of it is dead.
	Unsealed bool `json:"-"`
	PurgeDue bool `json:"-"`
	Wasteful bool `json:"-"`
	// Unfinished means that FinishRewrite has work.
	Unfinished bool `json:"-"`
	// Unindexed means that the search index has fallen behind.
	Unindexed bool `json:"-"`
}

// NeedsRewrite reports whether there is any reason for a rewrite.
func (s Summary) NeedsRewrite() bool { return s.Unsealed || s.PurgeDue || s.Wasteful }

// StreamSummary counts one stream.
type StreamSummary struct {
	Records int64 `json:"records"`
	Bytes   int64 `json:"bytes"`
	// Seq is the sequence number of the stream's last change, and Changes their number.
	Seq       uint64    `json:"seq"`
	Changes   int64     `json:"changes"`
	UpdatedAt time.Time `json:"updated_at"`
	// Horizon is the last sequence number whose tombstone may be gone. Changes cannot be followed from before it.
	Horizon uint64 `json:"horizon,omitempty"`
}

// count adds an entry, which may be nil, or with a sign of -1 takes it away.
func (s *StreamSummary) count(e *Entry, sign int64) {
	if e != nil && !e.Deleted {
		s.Records, s.Bytes = s.Records+sign, s.Bytes+sign*int64(len(e.Data))
	}
}

// contents is what a store holds: a generation, or the read-only files of format 1.
type contents interface {
	summary() Summary
	sealing() keys.Sealing
	salvageIfDamaged() error
	get(stream, key string) (Entry, bool, error)
	scan(stream string, within span, visit Visitor) error
	snapshot() snapshot
	doc(name string) ([]byte, error)
	// docs leaves out those that are damaged, and says if there were any.
	docs() (all []namedDoc, damaged bool, err error)
	openBlob(Entry) (blobReader, error)
	referrers(sum string) ([]RecordRef, error)
	// check finds the damage that reading the logs would not.
	check(whole bool) error
	// lost reports whether the file should be closed and opened again.
	lost() bool
	close()

	borrow() bool
	giveBack()
	awaitBorrowers()
}

// lease counts the users of contents, so that a rewrite destroys them only afterwards.
type lease struct {
	inUse sync.RWMutex
	// extended counts the uses that outlast their borrower's.
	extended sync.WaitGroup
}

func (l *lease) borrow() bool { return l.inUse.TryRLock() }
func (l *lease) giveBack()    { l.inUse.RUnlock() }

// extend, called by a borrower, keeps the contents until its result is called.
func (l *lease) extend() func() {
	l.extended.Add(1)
	return sync.OnceFunc(l.extended.Done)
}

func (l *lease) awaitBorrowers() {
	l.inUse.Lock() //nolint:staticcheck // held for good: it turns late borrowers to the new contents
	l.extended.Wait()
}

// Store is an open connection store, borrowed from a Pool.
type Store struct {
	place
	holds *holds
	// pin keeps the store open until its result is called.
	pin func() func()
	// stopping ends when the pool closes.
	stopping context.Context

	current atomic.Pointer[contents]
	erased  atomic.Bool
	// rewriting is a lock that admits one rewrite at a time.
	rewriting       chan struct{}
	progress        atomic.Pointer[Progress]
	failedMigration atomic.Pointer[failure]
	// naming is held to make or rename a rewrite's files, so that Erase misses none.
	naming sync.Mutex
	// unfinished is set while a rewrite has yet to destroy what it replaced, and
	// halfSwitched if one failed between its renames, which opening completes.
	unfinished, halfSwitched atomic.Bool
	// compacting and indexing are set while merges and Index run in the background.
	compacting, indexing atomic.Bool
}

func storeName(id string) string { return "The store of " + id }

func (s *Store) contents() contents { return *s.current.Load() }

// Summary returns the current counts. The caller must not change them.
func (s *Store) Summary() Summary {
	summary := s.contents().summary()
	summary.Unfinished = s.unfinished.Load()
	return summary
}

// borrow returns the contents, which the caller gives back.
func (s *Store) borrow() (contents, error) {
	for !s.erased.Load() {
		if c := s.contents(); c.borrow() {
			return c, nil
		}
	}
	return nil, ErrErased
}

func (s *Store) read(fn func(contents) error) error {
	c, err := s.borrow()
	if err != nil {
		return err
	}
	defer c.giveBack()
	return s.coded(fn(c))
}

// coded gives damage its code. What an erasure causes is not damage.
func (s *Store) coded(err error) error {
	switch {
	case err != nil && s.erased.Load():
		return ErrErased
	case errors.Is(err, boltfile.ErrDamaged):
		return boltfile.Corrupt(storeName(s.id), err)
	}
	return err
}

// borrowSealed is borrow for a writer, who waits for a store of format 1 to migrate.
func (s *Store) borrowSealed() (*generation, error) {
	if err := s.Migrate(s.stopping); err != nil {
		return nil, err
	}
	c, err := s.borrow()
	if err != nil {
		return nil, err
	}
	return c.(*generation), nil
}

// writing runs fn as the one writer of the present generation.
func (s *Store) writing(fn func(*generation) error) error {
	for {
		g, err := s.borrowSealed()
		if err != nil {
			return err
		}
		replaced := false
		err = g.repairingKeys(func() error {
			g.writing.Lock()
			defer g.writing.Unlock()
			if replaced = s.contents() != contents(g); replaced {
				return nil
			}
			return fn(g)
		})
		g.giveBack()
		if !replaced {
			s.compactKeysSoon(g)
			s.indexSoon()
			return s.coded(err)
		}
	}
}

func (s *Store) write(fill func(*batch) error) error {
	return s.writing(func(g *generation) error { return g.write(fill) })
}

// interrupted returns why work in the background should stop, if it should.
func (s *Store) interrupted() error {
	if s.erased.Load() {
		return ErrErased
	}
	return s.stopping.Err()
}

// compactKeysSoon merges the index in the background, if that is due.
func (s *Store) compactKeysSoon(g *generation) {
	if dueForCompaction(g.now.Load().KeySegments) == nil || s.compacting.Swap(true) {
		return
	}
	unpin := s.pin()
	go func() {
		defer unpin()
		defer s.compacting.Store(false)
		s.maintain(func(g *generation) error { return g.compactKeys(s.interrupted) })
	}()
}

// maintain does work that nobody waits for, and that can be tried again later.
func (s *Store) maintain(work func(*generation) error) {
	err := s.read(func(c contents) error {
		if g, sealed := c.(*generation); sealed {
			return g.repairingKeys(func() error { return work(g) })
		}
		return nil
	})
	if err != nil && s.interrupted() == nil {
		slog.Warn("a store's upkeep failed", "connection_id", s.id, "error", err)
	}
}

// takeDirty reports, once, that settle has work.
func (s *Store) takeDirty() bool {
	g, sealed := s.contents().(*generation)
	return sealed && g.dirty.Swap(false)
}

// flushAll writes what is only in memory, so that the store reopens quickly and
// can name any record that is damaged while it is closed.
func (s *Store) flushAll() {
	s.maintain(func(g *generation) error {
		g.writing.Lock()
		err := g.commitStaged()
		if err == nil {
			err = g.flushMemtable()
		}
		g.writing.Unlock()
		g.dirty.Store(false)
		if err != nil {
			return err
		}
		return g.compactKeys(s.interrupted)
	})
}
