package vault

import (
	"bytes"
	"errors"
	"log/slog"
	"maps"
	"math/bits"
	"slices"

	"pdpp/internal/base/bloom"
)

// indexed runs fn on the present state with its index. If that proves damaged,
// it is rebuilt and fn runs again.
func (g *generation) indexed(fn func(*view) error) error {
	return g.mending(func() error {
		if !g.tailLoaded.Load() {
			g.writing.Lock()
			err := g.loadTail()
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

func (g *generation) mending(fn func() error) error {
	before := g.now.Load().Runs
	err := fn()
	if errors.Is(err, errIndex) && g.rebuildIndex(before) == nil {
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

// loadTail reads the tail from the logs, on first use. The caller holds writing.
func (g *generation) loadTail() error {
	if g.tailLoaded.Load() {
		return nil
	}
	now := g.now.Load()
	var items tailItems
	for stream, log := range now.Logs {
		err := g.replay(now, stream, log.Indexed, func(log uint32, e *Entry) bool {
			items.add(log, hashKey(log, e.Key), e)
			return true
		})
		if err != nil {
			return err
		}
	}
	g.tail.extend(items)
	g.tailLoaded.Store(true)
	return nil
}

// find returns the item of a record's key. With filters, the caller holds writing.
func (v *view) find(hash keyHash, filters []bloom.Filter) (it item, found bool, err error) {
	if i, ok := v.tail.latest[hash]; ok {
		return v.tail.records[i], !v.dead.has(v.tail.records[i].seq), nil
	}
	for i, r := range v.Runs {
		if filters != nil && !filters[i].MayHold(hash.halves()) {
			continue
		}
		key := recordKey(nil, hash)
		page, _, err := v.leaf(r, key)
		if err != nil {
			return it, false, err
		}
		if it = page.item(max(page.upTo(key)-1, 0)); bytes.Equal(it.key, key) && !v.dead.has(it.seq) {
			return it, true, nil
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
	e, err = v.namedEntry(log, it.seq, key, OrderNull)
	e.Deleted = it.value == 1
	return e, err == nil, err
}

// runFilters returns the filter of each run. The caller holds writing.
func (v *view) runFilters() (all []bloom.Filter, err error) {
	for _, r := range v.Runs {
		if v.filters[r.ID] == nil {
			if v.filters[r.ID], err = v.readFilter(r); err != nil {
				return nil, err
			}
		}
		all = append(all, v.filters[r.ID])
	}
	return all, nil
}

// items visits the live items strictly past from, which is not a record's key.
func (v *view) items(from []byte, descending bool, visit func(item) (bool, error)) error {
	sources := []source{sliceSource(v.tail.inOrder(v.dead), from, descending)}
	for _, r := range v.Runs {
		next, err := v.runSource(r, from, descending)
		if err != nil {
			return err
		}
		sources = append(sources, next)
	}
	return mergeSources(sources, descending, v.dead, visit)
}

// Runs of about the same size are merged once there are enough of them, so an
// item is rewritten a few times in all, and a read consults a few runs.
const (
	runsPerTier      = 8
	smallRunsPerTier = 4
)

// dueForMerge returns the runs to merge next, if any.
func dueForMerge(runs []run) []run {
	tiers := map[int][]run{}
	for _, r := range runs {
		tier := (bits.Len(uint(r.Records/(maxTailRecords/2))) + 2) / 3
		if tiers[tier] = append(tiers[tier], r); len(tiers[tier]) == runsPerTier || tier == 0 && len(tiers[tier]) == smallRunsPerTier {
			return tiers[tier]
		}
	}
	return nil
}

// mergeRuns merges until none is due, or stop returns an error. Writers wait
// only for its commits.
func (g *generation) mergeRuns(stop func() error) error {
	if !g.merging.TryLock() {
		return nil
	}
	defer g.merging.Unlock()
	for due := dueForMerge(g.now.Load().Runs); due != nil; due = dueForMerge(g.now.Load().Runs) {
		if err := errors.Join(g.merge(due, stop), g.sweepRuns()); err != nil {
			return err
		}
	}
	return nil
}

func (g *generation) sweepRuns() error {
	return g.sweep(indexBlock, func(s *state, id uint64) bool {
		return slices.ContainsFunc(s.Runs, func(r run) bool { return r.ID == id })
	})
}

// mergeStep is how many blocks a merge holds in memory.
const mergeStep = 256

func (g *generation) merge(runs []run, stop func() error) error {
	records := 0
	for _, r := range runs {
		records += r.Records
	}
	// One state serves throughout, so that no key is live twice.
	w, start := g.newRunWriter(records), g.now.Load()
	for from, more := []byte{0}, true; more; {
		if err := stop(); err != nil {
			return err
		}
		err := g.viewAt(start, func(v *view) (err error) {
			sources := make([]source, len(runs))
			for i, r := range runs {
				if sources[i], err = v.runSource(r, from, false); err != nil {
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
			err, w.blocks = g.store(w.blocks, nil), nil
		}
		if err != nil {
			return err
		}
	}
	g.writing.Lock()
	defer g.writing.Unlock()
	next := g.now.Load().successor()
	for _, old := range runs {
		next.Runs = slices.DeleteFunc(next.Runs, func(r run) bool { return r.ID == old.ID })
		delete(g.filters, old.ID)
	}
	if w.finish() {
		next.Runs, g.filters[w.ID] = append(next.Runs, w.run), w.filter
	}
	return g.commit(next, w.blocks, func() {})
}

// rebuildIndex replaces the runs with ones made from the logs, unless another
// caller has replaced the damaged ones meanwhile.
func (g *generation) rebuildIndex(damaged []run) error {
	g.merging.Lock()
	defer g.merging.Unlock()
	if now := g.now.Load().Runs; len(damaged) > 0 && !slices.ContainsFunc(now, func(r run) bool {
		return slices.ContainsFunc(damaged, func(d run) bool { return d.ID == r.ID })
	}) {
		return nil
	}
	slog.Warn("rebuilding a damaged index", "connection_id", g.id)
	g.writing.Lock()
	err := g.reindex()
	g.writing.Unlock()
	if err == nil {
		_ = g.sweepRuns() // damaged pages stay until the store is rewritten
	}
	return err
}

func (g *generation) reindex() error {
	now, next := g.now.Load(), g.now.Load().successor()
	next.Runs = nil
	for _, stream := range slices.Sorted(maps.Keys(now.Logs)) {
		for after, more := uint64(0), true; more; {
			var part tailItems
			more = false
			err := g.replay(now, stream, after, func(log uint32, e *Entry) bool {
				part.add(log, hashKey(log, e.Key), e)
				after, more = e.Seq, part.full()
				return !more
			})
			if w := g.runOf(part, nil); err == nil && w != nil {
				next.Runs, err = append(next.Runs, w.run), g.store(w.blocks, nil)
			}
			if err != nil {
				return err
			}
		}
	}
	next.markIndexed(now.Logs)
	clear(g.filters)
	g.unsettled.Store(true)
	return g.commit(next, nil, g.tail.reset)
}
