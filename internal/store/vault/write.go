package vault

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"pdpp/internal/base/bloom"
	"pdpp/internal/base/crashpoint"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/recordlog"
)

// Apply commits the changes in order, durably and all or none. It returns how
// many made a difference: storing a record again as it is does not.
func (s *Store) Apply(changes []recordlog.Change) (changed int64, err error) {
	fill := func(b *batch) error {
		before := b.next.Summary.Version

		b.entries = slices.Grow(b.entries, len(changes))
		for i := range changes {
			ended, err := b.apply(&changes[i])
			if err != nil {
				return err
			}
			if ended != nil {
				s.holds.release(recordlog.MentionedBlobs(ended.Data))
			}
		}
		changed = int64(b.next.Summary.Version - before)
		return s.holds.admit(changes)
	}
	if err := s.write(fill); err != nil {
		return 0, err
	}
	s.holds.stored(changes)
	return changed, nil
}

// Remove applies an owner's removal of one record, and reports whether there was
// one. The blobs that no other record mentions go with it, and Summary.PurgeDue
// is set until a rewrite has erased their bytes.
func (s *Store) Remove(removal recordlog.Change) (found bool, err error) {
	err = s.write(func(b *batch) error {
		old, err := b.apply(&removal)
		if found = old != nil; !found {
			return err
		}
		b.next.Unpurged++
		sums := recordlog.MentionedBlobs(old.Data)
		s.holds.release(sums)
		return s.dropUnheld(b, appendSums(nil, sums))
	})
	return found && err == nil, err
}

// batch is one commit in the making.
type batch struct {
	// view is of the state before, and is open only while the batch is filled.
	view    *view
	filters []bloom.Filter
	next    *state
	entries []pending
	// latest holds, for each key in entries, where it last is.
	latest map[keyindex.Hash]int
	now    time.Time
	// parts has the blobs that the batch's own originals are made of, which no index names yet.
	parts []string
}

var spareBatches = sync.Pool{New: func() any { return &batch{latest: map[keyindex.Hash]int{}} }}

func (g *generation) beginBatch() *batch {
	b := spareBatches.Get().(*batch)
	b.next, b.now = g.now.Load().successor(), time.Now().UTC().Truncate(time.Millisecond)
	return b
}

func (b *batch) end() {
	clear(b.entries)
	clear(b.latest)
	*b = batch{entries: b.entries[:0], latest: b.latest}
	spareBatches.Put(b)
}

type pending struct {
	recordlog.Entry
	stream string
	log    uint32
	hash   keyindex.Hash
	// superseded entries are never written.
	superseded bool
}

// write commits the staged blobs and what fill adds. The caller holds writing.
func (g *generation) write(fill func(*batch) error) error {
	if err := cmp.Or(g.file.CheckWritable(), g.loadMemtable()); err != nil {
		return err
	}
	if g.memtable.Overdue() {
		g.memtable.AwaitFlush()
	}
	if err := g.packs.StoreGroup(&g.group); err != nil {
		return err
	}
	b := g.beginBatch()
	defer b.end()
	err := g.view(func(v *view) (err error) {
		b.view = v
		if b.filters, err = v.segmentFilters(); err != nil {
			return err
		}
		for _, blob := range slices.SortedFunc(maps.Values(g.staged), inPackOrder) {
			if err := b.addBlob(blob); err != nil {
				return err
			}
		}
		return fill(b)
	})
	if err != nil || len(b.entries) == 0 && !b.next.needsCommit() {
		return err
	}
	if err := g.packs.Sync(); err != nil {
		return g.file.Fail(err)
	}
	if err := g.commitBatch(b); err != nil {
		return err
	}
	g.staged = nil
	if g.memtable.Crowded() {
		_ = g.flushMemtable() // if this fails, a later commit takes the segment
	}
	if g.memtable.Full() {
		g.startFlush()
	}
	return nil
}

func (g *generation) commitBatch(b *batch) error {
	byStream := map[string][]*recordlog.Entry{}
	for i := range b.entries {
		if p := &b.entries[i]; !p.superseded {
			byStream[p.stream] = append(byStream[p.stream], &p.Entry)
		}
	}
	var blocks []blockfile.Block
	for stream, entries := range byStream {
		log := b.next.Logs[stream]
		size := 0
		for _, e := range entries {
			size += len(e.Data)
		}
		log.Written += int64(size)
		if size >= largeWrite {
			g.lastLargeWrite.Store(time.Now().UnixNano())
		}
		blocks = append(blocks, recordlog.Seal(g.Sealer, log.Number, log.Last, entries)...)
		log.Last = entries[len(entries)-1].Seq
		b.next.Logs[stream] = log
	}
	crashpoint.At("store.before_commit")
	// The memtable's items are made while the disk is busy.
	var items keyindex.Items
	var making sync.WaitGroup
	making.Go(func() { items = itemsOf(b.entries) })
	defer making.Wait()
	return g.commitWithFlush(b.next, blocks, func() {
		g.dirty.Store(true)
		making.Wait()
		g.memtable.Extend(items)
	})
}

// log returns a stream's log number, giving it one if need be.
func (b *batch) log(stream string) uint32 {
	log, ok := b.next.Logs[stream]
	if !ok {
		log.Number = uint32(len(b.next.Logs) + 1)
		b.next.Logs[stream] = log
	}
	return log.Number
}

// current returns a key's entry as the batch leaves it so far, or nil.
func (b *batch) current(stream, key string) (*recordlog.Entry, keyindex.Hash, error) {
	log := b.log(stream)
	hash := keyindex.HashKey(log, key)
	if i, ok := b.latest[hash]; ok {
		return &b.entries[i].Entry, hash, nil
	}
	e, found, err := b.view.current(log, key, hash, b.filters)
	if !found || b.next.dead.Has(e.Seq) {
		return nil, hash, err
	}
	return new(e), hash, nil
}

// retire ends the entry that current returned.
func (b *batch) retire(old *recordlog.Entry, hash keyindex.Hash) {
	if i, ok := b.latest[hash]; ok {
		b.entries[i].superseded = true
		delete(b.latest, hash)
	} else {
		b.next.kill(old.Seq)
		b.next.DeadBytes += int64(len(old.Data))
	}
}

func (b *batch) append(stream string, hash keyindex.Hash, e recordlog.Entry) {
	b.latest[hash] = len(b.entries)
	b.entries = append(b.entries, pending{Entry: e, stream: stream, log: b.log(stream), hash: hash})
}

// apply returns the live entry that the change ended, if any.
func (b *batch) apply(change *recordlog.Change) (ended *recordlog.Entry, err error) {
	old, hash, err := b.current(change.Stream, change.Key)
	if err != nil {
		return nil, err
	}
	if old != nil && !old.Deleted {
		ended = old
	}
	summary := &b.next.Summary
	next, differs := recordlog.Successor(ended, change, summary.Version+1)
	if !differs {
		return nil, nil
	}
	if old != nil {
		b.retire(old, hash)
	}
	b.append(change.Stream, hash, next)
	counts := summary.Streams[change.Stream]
	counts.Count(ended, -1)
	counts.Count(&next, 1)
	counts.Seq, counts.Changes, counts.UpdatedAt = next.Seq, counts.Changes+1, b.now
	summary.Version, summary.Streams[change.Stream] = next.Seq, counts
	return ended, nil
}
