package vault

// flush is the first items of a memtable on their way to being a segment. They are sorted
// and sealed while writes go on, and become part of the store with a later commit.
type flush struct {
	items memItems
	// logs is how far they reach.
	logs map[string]logInfo
	// segment is set when done closes. It stays nil if no item is live.
	segment *segmentWriter
	done    chan struct{}
}

// startFlush begins to make a segment of all that the memtable holds, unless a flush is under way.
func (t *memtable) startFlush(with sealer, id uint64, logs map[string]logInfo, dead seqSet) {
	if t.flushing != nil {
		return
	}
	f := &flush{items: t.memItems, logs: logs, done: make(chan struct{})}
	t.flushing = f
	go func() {
		defer close(f.done)
		f.segment = segmentOf(with, id, f.items, dead)
	}()
}

// awaitFlush returns once any flush is ready to commit.
func (t *memtable) awaitFlush() {
	if t.flushing != nil {
		<-t.flushing.done
	}
}

// readyFlush returns the flush that is ready to commit, or nil.
func (t *memtable) readyFlush() *flush {
	if t.flushing == nil {
		return nil
	}
	select {
	case <-t.flushing.done:
		return t.flushing
	default:
		return nil
	}
}

// segmentOf returns the writer of a finished segment that holds the items, or nil if none is live.
func segmentOf(with sealer, id uint64, t memItems, dead seqSet) *segmentWriter {
	w := newSegmentWriter(with, id, len(t.records))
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
