package vault

import (
	"errors"
	"log/slog"
	"maps"
	"slices"

	"pdpp/internal/base/bloom"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/recordlog"
)

// withKeys runs fn on the present state with its index. If that proves damaged,
// it is rebuilt and fn runs again.
func (g *generation) withKeys(fn func(*view) error) error {
	return g.repairingKeys(func() error {
		if !g.memtableLoaded.Load() {
			g.writing.Lock()
			err := g.loadMemtable()
			g.writing.Unlock()
			if err != nil {
				return err
			}
		}
		g.mu.RLock()
		defer g.mu.RUnlock()
		return g.view(fn)
	})
}

func (g *generation) repairingKeys(fn func() error) error {
	before := g.now.Load().KeySegments
	err := fn()
	if errors.Is(err, keyindex.ErrDamaged) && g.rebuildKeys(before) == nil {
		return fn()
	}
	return err
}

// replay visits the entries past those that a state's segments cover, with their log.
// What is damaged there cannot be named, and is left for Check to count.
func (g *generation) replay(s *state, stream string, after uint64, visit func(log uint32, e *recordlog.Entry) bool) error {
	log := s.Logs[stream].Number
	return g.walkPastGaps(s, stream, after, func(e recordlog.Entry) bool { return visit(log, &e) }, skipGap)
}

// loadMemtable reads the memtable from the logs, on first use. The caller holds writing.
func (g *generation) loadMemtable() error {
	if g.memtableLoaded.Load() {
		return nil
	}
	now := g.now.Load()
	var items keyindex.Items
	for stream, log := range now.Logs {
		err := g.replay(now, stream, log.Flushed, func(log uint32, e *recordlog.Entry) bool {
			items.Add(log, keyindex.HashKey(log, e.Key), e)
			return true
		})
		if err != nil {
			return err
		}
	}
	g.memtable.Extend(items)
	g.memtableLoaded.Store(true)
	return nil
}

// find returns the item of a record's key. With filters, the caller holds writing.
func (v *view) find(hash keyindex.Hash, filters []bloom.Filter) (it keyindex.Item, found bool, err error) {
	if it, ok := v.memtable.Find(hash); ok {
		return it, !v.dead.Has(it.Seq), nil
	}
	for i, segment := range v.KeySegments {
		if filters != nil && !filters[i].MayHold(hash.Halves()) {
			continue
		}
		if it, found, err := segment.Find(v.tx, hash); err != nil || found && !v.dead.Has(it.Seq) {
			return it, err == nil, err
		}
	}
	return it, false, nil
}

// current returns a key's entry, which may be a tombstone.
func (v *view) current(log uint32, key string, hash keyindex.Hash, filters []bloom.Filter) (e recordlog.Entry, found bool, err error) {
	it, found, err := v.find(hash, filters)
	if !found {
		return e, false, err
	}
	e, err = v.entries.NamedEntry(log, it.Seq, key, jsonfield.OrderNull)
	e.Deleted = it.Value == 1
	return e, err == nil, err
}

// segmentFilters returns the filter of each segment. The caller holds writing.
func (v *view) segmentFilters() (all []bloom.Filter, err error) {
	for _, segment := range v.KeySegments {
		if v.filters[segment.ID] == nil {
			if v.filters[segment.ID], err = segment.ReadFilter(v.tx); err != nil {
				return nil, err
			}
		}
		all = append(all, v.filters[segment.ID])
	}
	return all, nil
}

// items visits the live items strictly past from, which is not a record's key.
func (v *view) items(from []byte, descending bool, visit func(keyindex.Item) (bool, error)) error {
	sources := []keyindex.Source{keyindex.SliceSource(v.memtable.InOrder(v.dead), from, descending)}
	for _, segment := range v.KeySegments {
		next, err := segment.Source(v.tx, from, descending)
		if err != nil {
			return err
		}
		sources = append(sources, next)
	}
	return keyindex.MergeSources(sources, descending, v.dead, visit)
}

// compactKeys merges until none is due, or stop returns an error. Writers wait
// only for its commits.
func (g *generation) compactKeys(stop func() error) error {
	if !g.compacting.TryLock() {
		return nil
	}
	defer g.compacting.Unlock()
	for due := keyindex.DueForCompaction(g.now.Load().KeySegments); due != nil; due = keyindex.DueForCompaction(g.now.Load().KeySegments) {
		if err := errors.Join(g.mergeKeySegments(due, stop), g.sweepKeySegments()); err != nil {
			return err
		}
	}
	return nil
}

func (g *generation) sweepKeySegments() error {
	return g.sweep(blockfile.Keys, func(s *state, id uint64) bool {
		return slices.ContainsFunc(s.KeySegments, func(segment keyindex.Segment) bool { return segment.ID == id })
	})
}

// mergeStep is how many blocks a merge holds in memory.
const mergeStep = 256

func (g *generation) mergeKeySegments(segments []keyindex.Segment, stop func() error) error {
	records := 0
	for _, segment := range segments {
		records += segment.Records
	}
	// One state serves throughout, so that no key is live twice.
	w, start := keyindex.NewSegmentWriter(g.Sealer, g.lastID.Add(1), records), g.now.Load()
	for from, more := []byte{0}, true; more; {
		if err := stop(); err != nil {
			return err
		}
		err := g.viewAt(start, func(v *view) (err error) {
			sources := make([]keyindex.Source, len(segments))
			for i, segment := range segments {
				if sources[i], err = segment.Source(v.tx, from, false); err != nil {
					return err
				}
			}
			more = false
			return keyindex.MergeSources(sources, false, v.dead, func(it keyindex.Item) (bool, error) {
				w.Add(it)
				from, more = it.Key, len(w.Pending) >= mergeStep
				return !more, nil
			})
		})
		if err == nil && more {
			err, w.Pending = g.file.Commit(w.Pending, nil), nil
		}
		if err != nil {
			return err
		}
	}
	g.writing.Lock()
	defer g.writing.Unlock()
	next := g.now.Load().successor()
	for _, old := range segments {
		next.KeySegments = slices.DeleteFunc(next.KeySegments, func(segment keyindex.Segment) bool { return segment.ID == old.ID })
		delete(g.filters, old.ID)
	}
	if w.Finish() {
		next.KeySegments, g.filters[w.ID] = append(next.KeySegments, w.Segment), w.Filter
	}
	return g.commit(next, w.Pending, func() {})
}

// rebuildKeys replaces the segments with ones made from the logs, unless another
// caller has replaced the damaged ones meanwhile.
func (g *generation) rebuildKeys(damaged []keyindex.Segment) error {
	g.compacting.Lock()
	defer g.compacting.Unlock()
	if now := g.now.Load().KeySegments; len(damaged) > 0 && !slices.ContainsFunc(now, func(segment keyindex.Segment) bool {
		return slices.ContainsFunc(damaged, func(d keyindex.Segment) bool { return d.ID == segment.ID })
	}) {
		return nil
	}
	slog.Warn("rebuilding a damaged index", "connection_id", g.ID)
	g.writing.Lock()
	err := g.replaceKeySegments()
	g.writing.Unlock()
	if err == nil {
		_ = g.sweepKeySegments() // damaged pages stay until the store is rewritten
	}
	return err
}

func (g *generation) replaceKeySegments() error {
	now, next := g.now.Load(), g.now.Load().successor()
	next.KeySegments = nil
	for _, stream := range slices.Sorted(maps.Keys(now.Logs)) {
		for after, more := uint64(0), true; more; {
			var part keyindex.Items
			more = false
			err := g.replay(now, stream, after, func(log uint32, e *recordlog.Entry) bool {
				part.Add(log, keyindex.HashKey(log, e.Key), e)
				after, more = e.Seq, part.Full()
				return !more
			})
			if w := keyindex.SegmentOf(g.Sealer, g.lastID.Add(1), part, nil); err == nil && w != nil {
				next.KeySegments, err = append(next.KeySegments, w.Segment), g.file.Commit(w.Pending, nil)
			}
			if err != nil {
				return err
			}
		}
	}
	next.markFlushed(now.Logs)
	clear(g.filters)
	g.dirty.Store(true)
	return g.commit(next, nil, g.memtable.Reset)
}
