package vault

// fold is a tail on its way to being a run. It is sorted and sealed while writes go
// on, and becomes part of the store with a later commit.
type fold struct {
	items tailItems
	// logs is how far they reach.
	logs map[string]logInfo
	// run is set when done closes. It stays nil if no item is live.
	run  *runWriter
	done chan struct{}
}

// startFold folds all that the tail holds now. The caller holds writing.
func (g *generation) startFold() {
	now := g.now.Load()
	f := &fold{items: g.tail.tailItems, logs: now.Logs, done: make(chan struct{})}
	g.tail.folding = f
	go func() {
		defer close(f.done)
		f.run = g.runOf(f.items, now.dead)
	}()
}

func (f *fold) finished() bool {
	select {
	case <-f.done:
		return true
	default:
		return false
	}
}

// runOf returns the writer of a finished run that holds the items, or nil if none is live.
func (g *generation) runOf(t tailItems, dead seqSet) *runWriter {
	w := g.newRunWriter(len(t.records))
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

// commitFolding is commit, together with the fold if that is finished.
func (g *generation) commitFolding(next *state, puts []block, also func()) error {
	f := g.tail.folding
	if f == nil || !f.finished() {
		return g.commit(next, puts, also)
	}
	next.markIndexed(f.logs)
	if f.run != nil {
		next.Runs, puts, g.filters[f.run.ID] = append(next.Runs, f.run.run), append(puts, f.run.blocks...), f.run.filter
	}
	return g.commit(next, puts, func() {
		g.tail.drop(f.items)
		also()
	})
}

// flushTail makes runs of the whole tail before it returns. The caller holds writing.
func (g *generation) flushTail() error {
	for len(g.tail.records) > 0 {
		if g.tail.folding == nil {
			g.startFold()
		}
		<-g.tail.folding.done
		if err := g.commitFolding(g.now.Load().successor(), nil, func() {}); err != nil {
			return err
		}
	}
	return nil
}

// markIndexed notes that the runs cover the logs as they once were.
func (s *state) markIndexed(logs map[string]logInfo) {
	for stream, then := range logs {
		log := s.Logs[stream]
		log.Indexed = then.Last
		s.Logs[stream] = log
	}
}
