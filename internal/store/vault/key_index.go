package vault

import (
	"errors"
	"log/slog"
	"maps"
	"slices"

	"pdpp/internal/base/bloom"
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
	if errors.Is(err, errKeyIndex) && g.rebuildKeys(before) == nil {
		return fn()
	}
	return err
}

// replay visits the entries past those that a state's runs cover, with their log.
// What is damaged there cannot be named, and is left for Check to count.
func (g *generation) replay(s *state, stream string, after uint64, visit func(log uint32, e *Entry) bool) error {
	log := s.Logs[stream].Number
	return g.walkPastGaps(s, stream, after, func(e Entry) bool { return visit(log, &e) }, skipGap)
}

// loadMemtable reads the tail from the logs, on first use. The caller holds writing.
func (g *generation) loadMemtable() error {
	if g.memtableLoaded.Load() {
		return nil
	}
	now := g.now.Load()
	var items memItems
	for stream, log := range now.Logs {
		err := g.replay(now, stream, log.Flushed, func(log uint32, e *Entry) bool {
			items.add(log, hashKey(log, e.Key), e)
			return true
		})
		if err != nil {
			return err
		}
	}
	g.memtable.extend(items)
	g.memtableLoaded.Store(true)
	return nil
}

// find returns the item of a record's key. With filters, the caller holds writing.
func (v *view) find(hash keyHash, filters []bloom.Filter) (it item, found bool, err error) {
	if it, ok := v.memtable.find(hash); ok {
		return it, !v.dead.has(it.seq), nil
	}
	for i, r := range v.KeySegments {
		if filters != nil && !filters[i].MayHold(hash.halves()) {
			continue
		}
		if it, found, err := r.find(v.tx, hash); err != nil || found && !v.dead.has(it.seq) {
			return it, err == nil, err
		}
	}
	return it, false, nil
}

// current returns a key's entry, which may be a tombstone.
func (v *view) current(log uint32, key string, hash keyHash, filters []bloom.Filter) (e Entry, found bool, err error) {
	it, found, err := v.find(hash, filters)
	if !found {
		return e, false, err
	}
	e, err = v.entries.namedEntry(log, it.seq, key, OrderNull)
	e.Deleted = it.value == 1
	return e, err == nil, err
}

// segmentFilters returns the filter of each run. The caller holds writing.
func (v *view) segmentFilters() (all []bloom.Filter, err error) {
	for _, r := range v.KeySegments {
		if v.filters[r.ID] == nil {
			if v.filters[r.ID], err = r.readFilter(v.tx); err != nil {
				return nil, err
			}
		}
		all = append(all, v.filters[r.ID])
	}
	return all, nil
}

// items visits the live items strictly past from, which is not a record's key.
func (v *view) items(from []byte, descending bool, visit func(item) (bool, error)) error {
	sources := []source{sliceSource(v.memtable.inOrder(v.dead), from, descending)}
	for _, r := range v.KeySegments {
		next, err := r.segmentSource(v.tx, from, descending)
		if err != nil {
			return err
		}
		sources = append(sources, next)
	}
	return mergeSources(sources, descending, v.dead, visit)
}

// compactKeys merges until none is due, or stop returns an error. Writers wait
// only for its commits.
func (g *generation) compactKeys(stop func() error) error {
	if !g.compacting.TryLock() {
		return nil
	}
	defer g.compacting.Unlock()
	for due := dueForCompaction(g.now.Load().KeySegments); due != nil; due = dueForCompaction(g.now.Load().KeySegments) {
		if err := errors.Join(g.mergeKeySegments(due, stop), g.sweepKeySegments()); err != nil {
			return err
		}
	}
	return nil
}

func (g *generation) sweepKeySegments() error {
	return g.sweep(keyBlock, func(s *state, id uint64) bool {
		return slices.ContainsFunc(s.KeySegments, func(r keySegment) bool { return r.ID == id })
	})
}

// mergeStep is how many blocks a merge holds in memory.
const mergeStep = 256

func (g *generation) mergeKeySegments(runs []keySegment, stop func() error) error {
	records := 0
	for _, r := range runs {
		records += r.Records
	}
	// One state serves throughout, so that no key is live twice.
	w, start := newSegmentWriter(g.sealer, g.lastID.Add(1), records), g.now.Load()
	for from, more := []byte{0}, true; more; {
		if err := stop(); err != nil {
			return err
		}
		err := g.viewAt(start, func(v *view) (err error) {
			sources := make([]source, len(runs))
			for i, r := range runs {
				if sources[i], err = r.segmentSource(v.tx, from, false); err != nil {
					return err
				}
			}
			more = false
			return mergeSources(sources, false, v.dead, func(it item) (bool, error) {
				w.add(it)
				from, more = it.key, len(w.blocks) >= mergeStep
				return !more, nil
			})
		})
		if err == nil && more {
			err, w.blocks = g.file.store(w.blocks, nil), nil
		}
		if err != nil {
			return err
		}
	}
	g.writing.Lock()
	defer g.writing.Unlock()
	next := g.now.Load().successor()
	for _, old := range runs {
		next.KeySegments = slices.DeleteFunc(next.KeySegments, func(r keySegment) bool { return r.ID == old.ID })
		delete(g.filters, old.ID)
	}
	if w.finish() {
		next.KeySegments, g.filters[w.ID] = append(next.KeySegments, w.keySegment), w.filter
	}
	return g.commit(next, w.blocks, func() {})
}

// rebuildKeys replaces the runs with ones made from the logs, unless another
// caller has replaced the damaged ones meanwhile.
func (g *generation) rebuildKeys(damaged []keySegment) error {
	g.compacting.Lock()
	defer g.compacting.Unlock()
	if now := g.now.Load().KeySegments; len(damaged) > 0 && !slices.ContainsFunc(now, func(r keySegment) bool {
		return slices.ContainsFunc(damaged, func(d keySegment) bool { return d.ID == r.ID })
	}) {
		return nil
	}
	slog.Warn("rebuilding a damaged index", "connection_id", g.id)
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
			var part memItems
			more = false
			err := g.replay(now, stream, after, func(log uint32, e *Entry) bool {
				part.add(log, hashKey(log, e.Key), e)
				after, more = e.Seq, part.full()
				return !more
			})
			if w := segmentOf(g.sealer, g.lastID.Add(1), part, nil); err == nil && w != nil {
				next.KeySegments, err = append(next.KeySegments, w.keySegment), g.file.store(w.blocks, nil)
			}
			if err != nil {
				return err
			}
		}
	}
	next.markFlushed(now.Logs)
	clear(g.filters)
	g.dirty.Store(true)
	return g.commit(next, nil, g.memtable.reset)
}
