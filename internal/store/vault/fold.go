package vault

// flush is a tail on its way to being a run. It is sorted and sealed while writes go
// on, and becomes part of the store with a later commit.
type flush struct {
	items memItems
	// logs is how far they reach.
	logs map[string]logInfo
	// run is set when done closes. It stays nil if no item is live.
	run  *segmentWriter
	done chan struct{}
}

// startFlush folds all that the tail holds now. The caller holds writing.
func (g *generation) startFlush() {
	now := g.now.Load()
	f := &flush{items: g.tail.memItems, logs: now.Logs, done: make(chan struct{})}
	g.tail.flushing = f
	go func() {
		defer close(f.done)
		f.run = g.segmentOf(f.items, now.dead)
	}()
}

func (f *flush) finished() bool {
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

// segmentOf returns the writer of a finished run that holds the items, or nil if none is live.
func (g *generation) segmentOf(t memItems, dead seqSet) *segmentWriter {
	w := g.newSegmentWriter(len(t.records))
	for _, items := range [][]item{t.records, t.others} {
		for _, it := range sortItems(items, dead) {
			w.add(it)
		}
	}
	if !w.finish() {
		return nil
	}
	return w
}

// commitWithFlush is commit, together with the fold if that is finished.
func (g *generation) commitWithFlush(next *state, puts []block, also func()) error {
	f := g.tail.flushing
	if f == nil || !f.finished() {
		return g.commit(next, puts, also)
	}
	next.markFlushed(f.logs)
	if f.run != nil {
		next.KeySegments, puts, g.filters[f.run.ID] = append(next.KeySegments, f.run.keySegment), append(puts, f.run.blocks...), f.run.filter
	}
	return g.commit(next, puts, func() {
		g.tail.drop(f.items)
		also()
	})
}

// flushMemtable makes runs of the whole tail before it returns. The caller holds writing.
func (g *generation) flushMemtable() error {
	for len(g.tail.records) > 0 {
		if g.tail.flushing == nil {
			g.startFlush()
		}
		<-g.tail.flushing.done
		if err := g.commitWithFlush(g.now.Load().successor(), nil, func() {}); err != nil {
			return err
		}
	}
	return nil
}

// markFlushed notes that the runs cover the logs as they once were.
func (s *state) markFlushed(logs map[string]logInfo) {
	for stream, then := range logs {
		log := s.Logs[stream]
		log.Flushed = then.Last
		s.Logs[stream] = log
	}
}
