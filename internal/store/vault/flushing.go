package vault

// startFlush begins to flush the memtable. The caller holds writing.
func (g *generation) startFlush() {
	now := g.now.Load()
	g.memtable.startFlush(g.sealer, g.lastID.Add(1), now.Logs, now.dead)
}

// commitWithFlush is commit, together with a flush if one is ready.
func (g *generation) commitWithFlush(next *state, puts []block, also func()) error {
	f := g.memtable.readyFlush()
	if f == nil {
		return g.commit(next, puts, also)
	}
	next.markFlushed(f.logs)
	if w := f.segment; w != nil {
		next.KeySegments = append(next.KeySegments, w.keySegment)
		puts = append(puts, w.blocks...)
		g.filters[w.ID] = w.filter
	}
	return g.commit(next, puts, func() {
		g.memtable.drop(f)
		also()
	})
}

// flushMemtable makes segments of the whole memtable before it returns. The caller holds writing.
func (g *generation) flushMemtable() error {
	for g.memtable.len() > 0 {
		g.startFlush()
		g.memtable.awaitFlush()
		if err := g.commitWithFlush(g.now.Load().successor(), nil, func() {}); err != nil {
			return err
		}
	}
	return nil
}

// markFlushed notes that the segments cover the logs as they once were.
func (s *state) markFlushed(logs map[string]logInfo) {
	for stream, then := range logs {
		log := s.Logs[stream]
		log.Flushed = then.Last
		s.Logs[stream] = log
	}
}

// itemsOf returns the items of the entries that a batch writes.
func itemsOf(entries []pending) memItems {
	items := newItems(len(entries))
	for i := range entries {
		if p := &entries[i]; !p.superseded {
			items.add(p.log, p.hash, &p.Entry)
		}
	}
	return items
}
