package vault

import (
	"slices"
	"strings"

	bolt "go.etcd.io/bbolt"
)

// Visitor receives entries until it returns false. It runs inside a read
// transaction that holds up the store's writer, so it must not block, and a
// long scan should stop and resume.
type Visitor func(Entry) bool

// read runs fn on a stream, unless it has never had a record.
func (s *Store) read(stream string, fn func(streamBuckets, *tail) error) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.view(func(tx *bolt.Tx) error {
		buckets, ok := findStream(tx, stream)
		if !ok {
			return nil
		}
		t, err := s.tail(stream, buckets)
		if err != nil {
			return err
		}
		return fn(buckets, t)
	})
}

// Get returns the live record with that key.
func (s *Store) Get(stream, key string) (e Entry, found bool, err error) {
	err = s.read(stream, func(buckets streamBuckets, t *tail) (err error) {
		e, found, err = buckets.find(t, key)
		e = e.Clone()
		return err
	})
	return e, found && !e.Deleted, err
}

func (b streamBuckets) find(t *tail, key string) (e Entry, found bool, err error) {
	item, found := t.byKey[key]
	if !found {
		raw := b.keys.Get([]byte(key))
		if raw == nil {
			return Entry{}, false, nil
		}
		item.seq = seqOf(raw)
	}
	e, err = b.entry(item.seq)
	return e, err == nil, err
}

// ScanLog visits a stream's entries, tombstones included, in the order of
// their last change, starting past the sequence number after.
func (s *Store) ScanLog(stream string, after uint64, visit Visitor) error {
	return s.view(func(tx *bolt.Tx) error {
		buckets, ok := findStream(tx, stream)
		if !ok {
			return nil
		}
		cursor := buckets.log.Cursor()
		for key, raw := cursor.Seek(seqBytes(after + 1)); key != nil; key, raw = cursor.Next() {
			e, err := decodeEntry(seqOf(key), raw)
			if err != nil || !visit(e) {
				return err
			}
		}
		return nil
	})
}

// Scan visits a stream's live records in the order of ComparePositions,
// starting past the position after, or at the beginning for "".
func (s *Store) Scan(stream, after string, descending bool, visit Visitor) error {
	return s.read(stream, func(buckets streamBuckets, t *tail) error {
		for _, span := range spans(after, descending) {
			next := merged(span.ofIndex(buckets.order.Cursor()), span.ofTail(t.inOrder()), descending)
			for item, ok := next(); ok && span.holds(item.position); item, ok = next() {
				e, err := buckets.entry(item.seq)
				if err != nil || !visit(e) {
					return err
				}
			}
		}
		return nil
	})
}

// span is the positions strictly between two, walked from one to the other.
type span struct {
	from, to   string
	descending bool
}

const pastAllPositions = "\xff"

func spans(after string, descending bool) []span {
	nulls := span{from: pastAllPositions, to: OrderNull, descending: true}
	switch {
	case !descending:
		return []span{{from: after, to: pastAllPositions}}
	case after == "":
		return []span{{from: OrderNull, descending: true}, nulls}
	case isNull(after):
		nulls.from = after
		return []span{nulls}
	}
	return []span{{from: after, descending: true}, nulls}
}

func (s span) holds(position string) bool {
	if s.descending {
		return position > s.to
	}
	return position < s.to
}

// source returns items one by one.
type source func() (tailItem, bool)

func (s span) ofIndex(cursor *bolt.Cursor) source {
	step := cursor.Next
	key, value := cursor.Seek([]byte(s.from))
	switch {
	case s.descending && key == nil:
		step = cursor.Prev
		key, value = cursor.Last()
	case s.descending:
		step = cursor.Prev
		key, value = step()
	case key != nil && string(key) == s.from:
		key, value = step()
	}
	return func() (tailItem, bool) {
		if key == nil {
			return tailItem{}, false
		}
		item := tailItem{position: string(key), seq: seqOf(value)}
		key, value = step()
		return item, true
	}
}

func (s span) ofTail(items []tailItem) source {
	i, exact := slices.BinarySearchFunc(items, s.from, func(item tailItem, from string) int { return strings.Compare(item.position, from) })
	step := 1
	if s.descending {
		step = -1
	}
	if s.descending || exact {
		i += step
	}
	return func() (tailItem, bool) {
		if i < 0 || i >= len(items) {
			return tailItem{}, false
		}
		i += step
		return items[i-step], true
	}
}

// merged interleaves two ordered sources, giving once what is in both.
func merged(a, b source, descending bool) source {
	x, moreX := a()
	y, moreY := b()
	return func() (tailItem, bool) {
		if moreX && moreY && x.position == y.position {
			x, moreX = a()
		}
		if moreX && (!moreY || (x.position < y.position) != descending) {
			item := x
			x, moreX = a()
			return item, true
		}
		item, ok := y, moreY
		y, moreY = b()
		return item, ok
	}
}
