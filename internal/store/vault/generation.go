package vault

import (
	"sync"
	"sync/atomic"

	"pdpp/internal/base/bloom"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/seal"
)

// generation is a store's content under one key: a bbolt file and its packs.
type generation struct {
	// blockedAtOpen is the file's list, once that has been read.
	blockedAtOpen atomic.Pointer[Blocklist]
	lease
	blockfile.Sealer
	file  *blockfile.File
	packs *packfile.Set
	// indexTurn is the pool's.
	indexTurn chan struct{}

	// writing admits one writer at a time, and guards staged and filters.
	writing sync.Mutex
	// staged holds the blobs that become durable with the next commit.
	staged map[string]*stagedBlob
	// group gathers the staged originals that are not in a pack yet.
	group   packfile.Group
	filters map[uint64]bloom.Filter
	// compacting admits one merge or rebuild of the segments at a time. It comes before writing.
	compacting sync.Mutex
	// indexing admits one change to the search index at a time. It comes before writing.
	indexing sync.Mutex
	// masks holds a deadMask by segment.
	masks sync.Map
	// lastLargeWrite is in nanoseconds of Unix time.
	lastLargeWrite atomic.Int64
	// mu keeps the memtable and the segments in step with the state. Readers of the key index
	// share it; a writer takes it only after its commit, to publish.
	mu       sync.RWMutex
	now      atomic.Pointer[state]
	memtable *keyindex.Memtable
	// memtableLoaded is set, under writing, once the memtable has been read from the logs.
	memtableLoaded atomic.Bool

	lastID atomic.Uint64
	// dirty is set by a write that leaves work for before the store closes.
	dirty atomic.Bool
}

// view is a read transaction on one state of a generation.
type view struct {
	*generation
	*state
	tx      *blockfile.View
	entries *recordlog.Reader
}

func newGeneration(at place, file *blockfile.File, first *state) *generation {
	g := &generation{Sealer: file.Sealer, file: file, indexTurn: at.indexTurn, filters: map[uint64]bloom.Filter{}}
	g.memtable = keyindex.NewMemtable(&at.memtableBytes)
	g.packs = packfile.Open(at.fs, at.path(packfile.Dir), g.Sealer, first.Packs)
	g.now.Store(first)
	g.lastID.Store(first.LastID)
	return g
}

func createGeneration(at place, name string, key *seal.BlockKey, docs Docs) (*generation, error) {
	first := &state{manifest: manifest{Summary: recordlog.Summary{Streams: map[string]recordlog.StreamSummary{}}, Logs: map[string]recordlog.Info{}}, dead: recordlog.SeqSet{}}
	with := blockfile.Sealer{ID: at.id, Key: key}
	blocks, err := docs.blocks(with)
	if err != nil {
		return nil, err
	}
	file, err := blockfile.Create(at.path(name), Format, with, at.fs, append(blocks, first.blocks(with)...))
	if err != nil {
		return nil, err
	}
	g := newGeneration(at, blockfile.Attach(file, with, at.fs, at.cache), first)
	g.memtableLoaded.Store(true)
	return g, nil
}

// wrongKey has the fingerprint of the key that a store needs.
type wrongKey struct{ needed uint64 }

func (wrongKey) Error() string { return "the store was sealed with another key" }

func openGeneration(at place, opened *boltfile.File, key *seal.BlockKey) (g *generation, err error) {
	file := blockfile.Attach(opened, blockfile.Sealer{ID: at.id, Key: key}, at.fs, at.cache)
	file.Upgrade(Format)
	err = file.View(func(v *blockfile.View) error {
		found, err := readState(v)
		if err == nil {
			g = newGeneration(at, file, found)
		} else if needed := v.NeededKey(); needed != key.Fingerprint() {
			return wrongKey{needed}
		}
		return err
	})
	return g, err
}

func (g *generation) salvageIfDamaged() error { return g.file.SalvageIfDamaged() }

func (g *generation) summary() recordlog.Summary {
	now := g.now.Load()
	summary := now.Summary
	summary.OldPacks = len(now.OldPacks) > 0
	live := summary.BlobBytes + summary.OriginalBytes
	for _, stream := range summary.Streams {
		live += stream.Bytes
	}
	summary.PurgeDue, summary.Wasteful = now.Unpurged > 0, now.DeadBytes > max(live, minWaste)
	_, summary.Unindexed = now.unindexed()
	return summary
}

// minWaste keeps a small store from being rewritten after every few changes.
const minWaste = 256 << 10

func (g *generation) lost() bool { return g.file.Lost() }

func (g *generation) sealing() keys.Sealing { return keys.Sealing{Fingerprint: g.Key.Fingerprint()} }

func (g *generation) close() {
	g.memtable.Reset()
	g.packs.Close()
	g.file.Close()
}

// viewAt runs fn on a state. Its logs stay readable for good, but its segments only
// while the caller holds mu, writing or compacting.
func (g *generation) viewAt(s *state, fn func(*view) error) error {
	return g.file.View(func(tx *blockfile.View) error { return fn(&view{g, s, tx, recordlog.NewReader(tx)}) })
}

func (g *generation) view(fn func(*view) error) error { return g.viewAt(g.now.Load(), fn) }

// commit stores the blocks with the next state, and then publishes that
// together with whatever also changes. The caller holds writing.
func (g *generation) commit(next *state, puts []blockfile.Block, also func()) error {
	next.LastID = g.lastID.Load()
	if err := g.file.Commit(append(puts, next.blocks(g.Sealer)...), nil); err != nil {
		return err
	}
	next.unsaved, next.blockedUnsaved = nil, false
	g.mu.Lock()
	defer g.mu.Unlock()
	g.now.Store(next)
	also()
	return nil
}

// sweep removes the blocks of a kind whose group is not in use, such as the
// segments that a merge replaced or a crash left half written.
func (g *generation) sweep(of blockfile.Kind, inUse func(s *state, group uint64) bool) error {
	const perCommit = 2000
	for {
		var removals []blockfile.Address
		// Under writing, a group in the file is in the state unless it is garbage.
		g.writing.Lock()
		err := g.view(func(v *view) error {
			for from := (blockfile.Address{Kind: of}); len(removals) < perCommit; {
				found, more, err := v.tx.Seek(from)
				if err != nil || !more {
					return err
				}
				from = (blockfile.Address{Kind: of, Group: found.Group + 1, Place: 0})
				if !inUse(v.state, found.Group) {
					removals, from = append(removals, found.Address), blockfile.Address{Kind: of, Group: found.Group, Place: found.Place + 1}
				}
			}
			return nil
		})
		if err == nil && len(removals) > 0 {
			err = g.file.Commit(nil, removals)
		}
		g.writing.Unlock()
		if err != nil || len(removals) < perCommit {
			return err
		}
	}
}
