package keyindex

import (
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/recordlog"
)

// flush is the first items of a memtable on their way to being a segment. They are sorted
// and sealed while writes go on, and become part of the store with a later commit.
type flush struct {
	items Items
	// Logs is how far they reach.
	Logs map[string]recordlog.Info
	// Writer is set when done closes. It stays nil if no item is live.
	Writer *SegmentWriter
	done   chan struct{}
}

// StartFlush begins to make a segment of all that the memtable holds, unless a flush is under way.
func (t *Memtable) StartFlush(with blockfile.Sealer, id uint64, logs map[string]recordlog.Info, dead recordlog.SeqSet) {
	if t.flushing != nil {
		return
	}
	f := &flush{items: t.Items, Logs: logs, done: make(chan struct{})}
	t.flushing = f
	go func() {
		defer close(f.done)
		f.Writer = SegmentOf(with, id, f.items, dead)
	}()
}

// AwaitFlush returns once any flush is ready to commit.
func (t *Memtable) AwaitFlush() {
	if t.flushing != nil {
		<-t.flushing.done
	}
}

// ReadyFlush returns the flush that is ready to commit, or nil.
func (t *Memtable) ReadyFlush() *flush {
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

// SegmentOf returns the writer of a finished segment that holds the items, or nil if none is live.
func SegmentOf(with blockfile.Sealer, id uint64, t Items, dead recordlog.SeqSet) *SegmentWriter {
	w := NewSegmentWriter(with, id, len(t.Records))
	for _, items := range [][]Item{t.Records, t.others} {
		for _, it := range sortItems(items, dead) {
			w.Add(it)
		}
	}
	if !w.Finish() {
		return nil
	}
	return w
}
