package vault

import (
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/recordlog"
)

// startFlush begins to flush the memtable. The caller holds writing.
func (g *generation) startFlush() {
	now := g.now.Load()
	g.memtable.StartFlush(g.Sealer, g.lastID.Add(1), now.Logs, now.dead)
}

// commitWithFlush is commit, together with a flush if one is ready.
func (g *generation) commitWithFlush(next *state, puts []blockfile.Block, also func()) error {
	f := g.memtable.ReadyFlush()
	if f == nil {
		return g.commit(next, puts, also)
	}
	next.markFlushed(f.Logs)
	if w := f.Writer; w != nil {
		next.KeySegments = append(next.KeySegments, w.Segment)
		puts = append(puts, w.Pending...)
		g.filters[w.ID] = w.Filter
	}
	return g.commit(next, puts, func() {
		g.memtable.Drop(f)
		also()
	})
}

// flushMemtable makes segments of the whole memtable before it returns. The caller holds writing.
func (g *generation) flushMemtable() error {
	for g.memtable.Len() > 0 {
		g.startFlush()
		g.memtable.AwaitFlush()
		if err := g.commitWithFlush(g.now.Load().successor(), nil, func() {}); err != nil {
			return err
		}
	}
	return nil
}

// markFlushed notes that the segments cover the logs as they once were.
func (s *state) markFlushed(logs map[string]recordlog.Info) {
	for stream, then := range logs {
		log := s.Logs[stream]
		log.Flushed = then.Last
		s.Logs[stream] = log
	}
}

// itemsOf returns the items of the entries that a batch writes.
func itemsOf(entries []pending) keyindex.Items {
	items := keyindex.NewItems(len(entries))
	for i := range entries {
		if p := &entries[i]; !p.superseded {
			items.Add(p.log, p.hash, &p.Entry)
		}
	}
	return items
}
