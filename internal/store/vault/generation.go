package vault

import (
	"errors"
	"sync"
	"sync/atomic"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/base/bloom"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/disk"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// generation is a store's content under one key: a bbolt file and its packs.
type generation struct {
	lease
	sealer
	file  *boltfile.File
	packs *packs
	fs    disk.FS
	// salvaging admits one scan for orphans at a time. It is taken inside a read transaction, and nothing after it.
	salvaging sync.Mutex
	orphans   atomic.Pointer[orphans]

	// writing admits one writer at a time, and guards staged and filters.
	writing sync.Mutex
	// staged holds the blobs that become durable with the next commit.
	staged  []stagedBlob
	filters map[uint64]bloom.Filter
	// compacting admits one merge or rebuild of the runs at a time. It comes before writing.
	compacting sync.Mutex
	// indexing admits one change to the search index at a time. It comes before writing.
	indexing sync.Mutex
	// censuses holds a deadCensus by segment.
	censuses sync.Map
	// lastLargeWrite is in nanoseconds of Unix time.
	lastLargeWrite atomic.Int64
	// mu keeps the tail and the runs in step with the state. Readers of the index
	// share it; a writer takes it only after its commit, to publish.
	mu   sync.RWMutex
	now  atomic.Pointer[state]
	tail memtable
	// memtableLoaded is set, under writing, once the tail has been read from the logs.
	memtableLoaded atomic.Bool

	lastID atomic.Uint64
	// dirty is set by a write that leaves work for before the store closes.
	dirty atomic.Bool
	// failure holds the failure of a write that may or may not have reached the disk.
	// Nothing more is written until the file has been opened again.
	failure atomic.Pointer[api.Error]
}

// fingerprintKey holds a number that tells a wrong key from a damaged store.
var fingerprintKey = []byte("key")

func newGeneration(at place, file *boltfile.File, key *seal.BlockKey, first *state) *generation {
	g := &generation{sealer: sealer{at.id, key}, file: file, fs: at.fs, filters: map[uint64]bloom.Filter{}}
	g.packs = newPacks(at.fs, at.path(PacksDir), g.sealer, first.Packs)
	g.now.Store(first)
	g.lastID.Store(first.LastID)
	return g
}

func createGeneration(at place, name string, key *seal.BlockKey, docs Docs) (*generation, error) {
	first := &state{manifest: manifest{Summary: Summary{Streams: map[string]StreamSummary{}}, Logs: map[string]logInfo{}}, dead: seqSet{}}
	with := sealer{at.id, key}
	blocks, err := docs.blocks(with)
	if err != nil {
		return nil, err
	}
	initial := func(tx *bolt.Tx) (err error) {
		for _, name := range buckets {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		for _, b := range append(blocks, first.blocks(with)...) {
			err = errors.Join(err, tx.Bucket(buckets[b.kind]).Put(b.key(), b.sealed))
		}
		return errors.Join(err, tx.Bucket(boltfile.Meta).Put(fingerprintKey, seqBytes(key.Fingerprint())))
	}
	var file *boltfile.File
	err = at.fs.Commit(at.path(name), func() (err error) {
		file, err = boltfile.Create(at.path(name), Format, initial)
		return err
	})
	if err != nil {
		if file != nil {
			_ = file.Close()
		}
		return nil, boltfile.WriteError(err)
	}
	g := newGeneration(at, file, key, first)
	g.memtableLoaded.Store(true)
	return g, nil
}

// wrongKey has the fingerprint of the key that a store needs.
type wrongKey struct{ needed uint64 }

func (wrongKey) Error() string { return "the store was sealed with another key" }

func openGeneration(at place, file *boltfile.File, key *seal.BlockKey) (g *generation, err error) {
	err = file.View(func(tx *bolt.Tx) error {
		found, err := (&view{generation: &generation{sealer: sealer{at.id, key}, file: file}, tx: tx}).readState()
		if err == nil {
			g = newGeneration(at, file, key, found)
		} else if needed := parseFingerprint(tx.Bucket(boltfile.Meta).Get(fingerprintKey)); needed != key.Fingerprint() {
			return wrongKey{needed}
		}
		return err
	})
	return g, err
}

func (g *generation) summary() Summary {
	now := g.now.Load()
	summary := now.Summary
	live := summary.BlobBytes
	for _, stream := range summary.Streams {
		live += stream.Bytes
	}
	summary.PurgeDue, summary.Wasteful = now.Unpurged > 0, now.DeadBytes > max(live, minWaste)
	_, summary.Unindexed = now.unindexed()
	return summary
}

// minWaste keeps a small store from being rewritten after every few changes.
const minWaste = 256 << 10

func (g *generation) lost() bool { return g.file.Lost() || g.failure.Load() != nil }

func (g *generation) sealing() keys.Sealing { return keys.Sealing{Fingerprint: g.key.Fingerprint()} }

// fail ends all writing, and returns failure with its code.
func (g *generation) fail(failure error) error {
	coded, _ := errors.AsType[*api.Error](boltfile.WriteError(failure))
	g.failure.CompareAndSwap(nil, new(*coded))
	return coded
}

// checkWritable repeats the failure after which the generation is doubted, if there was one.
func (g *generation) checkWritable() error {
	if failure := g.failure.Load(); failure != nil {
		return new(*failure)
	}
	return nil
}

func (g *generation) close() {
	g.tail.reset()
	g.packs.close()
	cache.forget(g)
	_ = g.file.Close()
}

// viewAt runs fn on a state. Its logs stay readable for good, but its runs only
// while the caller holds mu, writing or merging.
func (g *generation) viewAt(s *state, fn func(*view) error) error {
	return g.file.View(func(tx *bolt.Tx) error { return fn(&view{generation: g, state: s, tx: tx}) })
}

func (g *generation) view(fn func(*view) error) error { return g.viewAt(g.now.Load(), fn) }

// store writes and removes blocks in one transaction.
func (g *generation) store(puts []block, removals []address) error {
	if err := g.checkWritable(); err != nil {
		return err
	}
	// committing is the number of the transaction, once it has begun to write.
	committing, size := 0, 0
	for _, b := range puts {
		size += len(b.sealed)
	}
	transaction := func(tx *bolt.Tx) error {
		// Each step by which the file grows costs a sync, so one is enough for several such writes.
		g.file.AllocSize = min(max(int(tx.Size()/32), 8*size, 256<<10), 16<<20)
		opened := map[kind]*bolt.Bucket{}
		for kind, name := range buckets {
			if opened[kind] = tx.Bucket(name); opened[kind] == nil {
				return boltfile.Damage("part of it is missing")
			}
			opened[kind].FillPercent = 1
		}
		for _, at := range removals {
			if err := g.file.Delete(opened[at.kind], at.key()); err != nil {
				return err
			}
		}
		for _, b := range puts {
			if err := g.file.Put(opened[b.kind], b.key(), b.sealed); err != nil {
				return err
			}
		}
		committing = tx.ID()
		return nil
	}
	err := g.fs.Commit(g.file.Path(), func() error { return g.file.Update(transaction) })
	if err == nil {
		g.forgetOrphans(puts, removals)
	}
	if err == nil || errors.Is(err, boltfile.ErrDamaged) {
		return err
	}
	err = boltfile.WriteError(err)
	if committing > 0 && (api.CodeOf(err) == api.CodeStorageFailed || g.mayHaveCommitted(committing)) {
		return g.fail(err)
	}
	return err
}

// mayHaveCommitted reports whether a failed transaction got as far as the file's header.
func (g *generation) mayHaveCommitted(id int) bool {
	latest := id
	_ = g.file.View(func(tx *bolt.Tx) error {
		latest = tx.ID()
		return nil
	})
	return latest >= id
}

// commit stores the blocks with the next state, and then publishes that
// together with whatever also changes. The caller holds writing.
func (g *generation) commit(next *state, puts []block, also func()) error {
	next.LastID = g.lastID.Load()
	if err := g.store(append(puts, next.blocks(g.sealer)...), nil); err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.now.Store(next)
	also()
	return nil
}

// sweep removes the blocks of a kind whose group is not in use, such as the
// runs that a merge replaced or a crash left half written.
func (g *generation) sweep(of kind, inUse func(s *state, group uint64) bool) error {
	const perCommit = 2000
	for {
		var removals []address
		// Under writing, a group in the file is in the state unless it is garbage.
		g.writing.Lock()
		err := g.view(func(v *view) error {
			for from := (address{kind: of}); len(removals) < perCommit; {
				found, more, err := v.seek(from)
				if err != nil || !more {
					return err
				}
				from = (address{of, found.group + 1, 0})
				if !inUse(v.state, found.group) {
					removals, from = append(removals, found.address), address{of, found.group, found.place + 1}
				}
			}
			return nil
		})
		if err == nil && len(removals) > 0 {
			err = g.store(nil, removals)
		}
		g.writing.Unlock()
		if err != nil || len(removals) < perCommit {
			return err
		}
	}
}
