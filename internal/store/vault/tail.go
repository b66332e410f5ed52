package vault

import (
	"slices"
	"strings"
	"sync"

	bolt "go.etcd.io/bbolt"
)

// tail indexes, in memory, the entries of a stream's log past StreamSummary.Indexed.
type tail struct {
	byKey map[string]tailItem
	bytes int

	sortMu sync.Mutex
	// sorted holds the live items in order; nil until a reader needs it.
	sorted []tailItem
}

type tailItem struct {
	// position ends in the key, whose bytes the map shares.
	position string
	seq      uint64
	deleted  bool
}

func newTail() *tail { return &tail{byKey: map[string]tailItem{}} }

func (t *tail) add(e Entry) {
	position := e.Position()
	t.byKey[position[len(e.Order):]] = tailItem{position: position, seq: e.Seq, deleted: e.Deleted}
	t.bytes += len(position)
	t.sorted = nil
}

func (t *tail) inOrder() []tailItem {
	t.sortMu.Lock()
	defer t.sortMu.Unlock()
	if t.sorted == nil {
		t.sorted = make([]tailItem, 0, len(t.byKey))
		for _, item := range t.byKey {
			if !item.deleted {
				t.sorted = append(t.sorted, item)
			}
		}
		sortItems(t.sorted)
	}
	return t.sorted
}

func sortItems(items []tailItem) {
	slices.SortFunc(items, func(a, b tailItem) int { return strings.Compare(a.position, b.position) })
}

// tail returns a stream's tail, reading it from the log on first use. The
// caller holds mu or writing, and has not changed the log in its transaction.
func (s *Store) tail(stream string, buckets streamBuckets) (*tail, error) {
	s.tailsMu.Lock()
	defer s.tailsMu.Unlock()
	if t, ok := s.tails[stream]; ok {
		return t, nil
	}
	t := newTail()
	cursor := buckets.log.Cursor()
	for key, raw := cursor.Seek(seqBytes(s.Summary().Streams[stream].Indexed + 1)); key != nil; key, raw = cursor.Next() {
		e, err := decodeEntry(seqOf(key), raw)
		if err != nil {
			return nil, err
		}
		t.add(e)
	}
	s.tails[stream] = t
	s.noteTail(t)
	return t, nil
}

// maxClosedTail is the most entries that a closed store leaves for the next
// reader to index, unless the daemon was killed.
const maxClosedTail = 1_000

func (s *Store) noteTail(t *tail) {
	if len(t.byKey) > maxClosedTail {
		s.longTail.Store(true)
	}
}

// settle merges the long tails. If it cannot, they are read from the log again.
func (s *Store) settle() {
	s.writing.Lock()
	defer s.writing.Unlock()
	_ = s.mergeWhere(func(t *tail, _ StreamSummary) bool { return len(t.byKey) > maxClosedTail })
}

// mergeWhere merges the tails that are loaded and due. The caller holds writing.
func (s *Store) mergeWhere(due func(*tail, StreamSummary) bool) error {
	for name, counts := range s.Summary().Streams {
		s.tailsMu.Lock()
		t := s.tails[name]
		s.tailsMu.Unlock()
		if t != nil && due(t, counts) {
			if err := s.merge(name, t); err != nil {
				return err
			}
		}
	}
	return nil
}

// A merge rewrites most pages of both indexes, so it waits until the tail is a
// fair share of them, within bounds that cap memory and the time to reopen.
const (
	minTail      = 10_000
	maxTail      = 150_000
	maxTailBytes = 16 << 20
	// mergeChunk bounds the pages that one transaction holds in memory.
	mergeChunk = 20_000
	// indexFill leaves room in a split page for the merges to come.
	indexFill = 0.75
)

func (t *tail) due(counts StreamSummary) bool {
	return len(t.byKey) >= min(max(int(counts.Records/3), minTail), maxTail) || t.bytes >= maxTailBytes
}

// merge moves a tail into the indexes. The caller holds writing. Until the
// last step an item may be in both, which readers and a crash tolerate.
func (s *Store) merge(stream string, t *tail) error {
	keys := make([]tailItem, 0, len(t.byKey))
	for key, item := range t.byKey {
		keys = append(keys, tailItem{position: key, seq: item.seq})
	}
	sortItems(keys)
	if err := s.index(stream, keys, func(b streamBuckets) *bolt.Bucket { return b.keys }); err != nil {
		return err
	}
	if err := s.index(stream, t.inOrder(), func(b streamBuckets) *bolt.Bucket { return b.order }); err != nil {
		return err
	}
	summary := s.nextSummary()
	counts := summary.Streams[stream]
	counts.Indexed = counts.Seq
	summary.Streams[stream] = counts

	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.update(func(tx *bolt.Tx) error { return putSummary(tx, summary) }); err != nil {
		return err
	}
	s.summary.Store(summary)
	*t = tail{byKey: map[string]tailItem{}}
	return nil
}

func (s *Store) index(stream string, items []tailItem, pick func(streamBuckets) *bolt.Bucket) error {
	for chunk := range slices.Chunk(items, mergeChunk) {
		err := s.update(func(tx *bolt.Tx) error {
			buckets, _ := findStream(tx, stream)
			index := pick(buckets)
			index.FillPercent = indexFill
			for _, item := range chunk {
				if err := s.file.Put(index, []byte(item.position), seqBytes(item.seq)); err != nil {
					return err
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
