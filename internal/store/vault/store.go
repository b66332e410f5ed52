// Package vault is the store of one connection: a directory that holds all that delete promises to
// erase, sealed under a key that is kept elsewhere. It commits the logs, the two indexes and the packs
// together, and rewrites them. docs/dev/store.md defines the terms.
package vault

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/recordlog"
)

// Format is the version of a store's layout and encodings.
const Format = 3

// ErrErased means that the connection was deleted under the caller.
var ErrErased = errors.New("the connection's store was erased")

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
	// naming is held to make or rename a rewrite's files, so that Erase misses none and StrayFiles reports none.
	naming sync.Mutex
	// unfinished is set while a rewrite has yet to destroy what it replaced, and
	// halfSwitched if one failed between its renames, which opening completes.
	unfinished, halfSwitched atomic.Bool
	// compacting and indexing are set while merges and Index run in the background.
	compacting, indexing atomic.Bool
}

func storeName(id string) string { return "The store of " + id }

func (s *Store) contents() *contents { return s.current.Load() }

// Summary returns the current counts. The caller must not change them.
func (s *Store) Summary() recordlog.Summary {
	summary := s.contents().summary()
	summary.Unfinished = s.unfinished.Load()
	return summary
}

// borrow returns the contents, which the caller gives back.
func (s *Store) borrow() (*contents, error) {
	for !s.erased.Load() {
		if c := s.contents(); c.borrow() {
			return c, nil
		}
	}
	return nil, ErrErased
}

func (s *Store) read(fn func(*contents) error) error {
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
	return c.gen, nil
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
			if replaced = s.contents().gen != g; replaced {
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
	if keyindex.DueForCompaction(g.now.Load().KeySegments) == nil || s.compacting.Swap(true) {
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
	err := s.read(func(c *contents) error {
		if g := c.gen; g != nil {
			return g.repairingKeys(func() error { return work(g) })
		}
		return nil
	})
	if err != nil && s.interrupted() == nil {
		slog.Warn("a store's upkeep failed", "connection_id", s.id, "error", err)
	}
}

// takeDirty reports, once, that flushAll has work.
func (s *Store) takeDirty() bool {
	g := s.contents().gen
	return g != nil && g.dirty.Swap(false)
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
