package vault

import (
	"bytes"
	"errors"
	"time"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/store/boltfile"
)

// Change adds, replaces or removes one record.
type Change struct {
	Stream string
	Key    string
	Delete bool
	// Data is a JSON object, which the store keeps as it is.
	Data      []byte
	EmittedAt time.Time
	// Order is OrderValue of the record's cursor field.
	Order string
	// TimeField names the one field that a tombstone keeps, so that it is shown
	// only to grants whose time range held the record.
	TimeField string
}

// Apply commits the changes in order, durably and all or none. It returns how
// many made a difference: storing a record again as it is does not.
func (s *Store) Apply(changes []Change) (changed int64, err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	// Merging comes first, so that an error always means that nothing was stored.
	if err := s.mergeWhere((*tail).due); err != nil {
		return 0, err
	}
	batch := &batch{store: s, summary: s.nextSummary(), streams: map[string]*streamBatch{}, now: time.Now().UTC().Truncate(time.Millisecond)}
	before := batch.summary.Version

	s.mu.Lock()
	defer s.mu.Unlock()
	err = s.update(func(tx *bolt.Tx) error {
		for _, change := range changes {
			if err := batch.apply(tx, change); err != nil {
				return err
			}
		}
		if batch.summary.Version == before {
			return errUnchanged
		}
		for name, stream := range batch.streams {
			batch.summary.Streams[name] = stream.counts
			s.noteTail(stream.tail)
		}
		crashpoint.At("store.before_commit")
		return putSummary(tx, batch.summary)
	})
	switch {
	case err == nil:
		s.summary.Store(batch.summary)
		return int64(batch.summary.Version - before), nil
	case batch.summary.Version != before:
		// The tails took changes that the file did not: read them from it again.
		clear(s.tails)
	case errors.Is(err, errUnchanged):
		return 0, nil
	}
	return 0, err
}

// errUnchanged rolls back a transaction that has nothing to sync.
var errUnchanged = errors.New("nothing changed")

// batch is the state of one Apply.
type batch struct {
	store   *Store
	summary *Summary
	streams map[string]*streamBatch
	now     time.Time
}

type streamBatch struct {
	streamBuckets
	tail   *tail
	counts StreamSummary
}

func (b *batch) stream(tx *bolt.Tx, name string) (*streamBatch, error) {
	if stream, ok := b.streams[name]; ok {
		return stream, nil
	}
	buckets, err := ensureStream(tx, name)
	if err != nil {
		return nil, err
	}
	buckets.log.FillPercent = 1 // the log only grows at its end
	t, err := b.store.tail(name, buckets)
	if err != nil {
		return nil, err
	}
	b.streams[name] = &streamBatch{streamBuckets: buckets, tail: t, counts: b.summary.Streams[name]}
	return b.streams[name], nil
}

func (b *batch) apply(tx *bolt.Tx, change Change) error {
	stream, err := b.stream(tx, change.Stream)
	if err != nil {
		return err
	}
	old, exists, err := stream.find(stream.tail, change.Key)
	if err != nil {
		return err
	}
	next, differs := successor(old, exists && !old.Deleted, change, b.summary.Version+1)
	if !differs {
		return nil
	}
	b.summary.Version = next.Seq
	if exists {
		if err := stream.drop(b.store.file, old); err != nil {
			return err
		}
	}
	if !next.Deleted {
		stream.counts.Records++
		stream.counts.Bytes += int64(len(next.Data))
	}
	stream.counts.Seq, stream.counts.UpdatedAt = next.Seq, b.now
	stream.counts.Changes++
	stream.tail.add(next)
	if err := linkBlobs(tx, change); err != nil {
		return err
	}
	return b.store.file.Put(stream.log, seqBytes(next.Seq), next.encode())
}

// drop removes a superseded entry from the log and the indexes.
func (s *streamBatch) drop(file *boltfile.File, old Entry) error {
	if !old.Deleted {
		s.counts.Records--
		s.counts.Bytes -= int64(len(old.Data))
	}
	return errors.Join(file.Delete(s.log, seqBytes(old.Seq)), file.Delete(s.keys, []byte(old.Key)), file.Delete(s.order, []byte(old.Position())))
}

// successor returns the entry that follows old, unless the change makes no difference.
func successor(old Entry, live bool, change Change, seq uint64) (next Entry, differs bool) {
	next = Entry{Key: change.Key, Seq: seq, Data: change.Data, EmittedAt: change.EmittedAt, Order: change.Order, created: seq}
	switch {
	case change.Delete:
		if live {
			next.Deleted, next.Order, next.created = true, old.Order, old.created
			next.Data = onlyField(old.Data, change.TimeField)
		}
		return next, live
	case !live:
		return next, true
	case bytes.Equal(old.Data, change.Data):
		return next, false
	}
	changed := changedFields(old.Data, change.Data)
	next.created = old.created
	for _, f := range old.fields {
		if !changed[f.name] {
			next.fields = append(next.fields, f)
		}
	}
	for name := range changed {
		next.fields = append(next.fields, fieldChange{name: name, seq: seq})
	}
	return next, len(changed) > 0
}
