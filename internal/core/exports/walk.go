package exports

import (
	"cmp"
	"math"
	"slices"

	"pdpp/internal/core/reads"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// One read transaction of a walk aims to copy out walkBytes, and stops at twice that.
const walkBytes = 1 << 20

// chunk is what one such transaction read, of the sequence numbers past after and up to upTo.
type chunk struct {
	after, upTo uint64
	// early means that it began before the chunks ahead of it had been read.
	early bool
	wait  func() error

	// entries have their data in room, which a later chunk uses again.
	entries []recordlog.Entry
	room    []byte
	lost    []string
	size    int
	// last is the sequence number to go on from, and more is false at the log's end.
	last uint64
	more bool
	// expected is the fewest records that the stream held during the read.
	expected int64
}

// chunkReader gives a stream's log in order. Unsealing takes twice as long as
// sending, so it reads two chunks ahead, guessing where the first of them will end.
type chunkReader struct {
	export *Export
	source *source
	ahead  []*chunk
	// given is the chunk that the caller holds, and spare those that nobody does.
	given *chunk
	spare []*chunk
}

func (r *chunkReader) begin(after, span uint64) {
	c := new(chunk)
	if last := len(r.spare) - 1; last >= 0 {
		c, r.spare = r.spare[last], r.spare[:last]
	}
	*c = chunk{after: after, upTo: after + span, early: len(r.ahead) > 0, last: after, entries: c.entries[:0], room: c.room[:0]}
	c.wait = reads.Beside(func() error { return r.export.read(c, r.source) })
	r.ahead = append(r.ahead, c)
}

// abandon ends the reads that are under way.
func (r *chunkReader) abandon() {
	for _, c := range r.ahead {
		_ = c.wait()
	}
	r.ahead, r.spare = nil, append(r.spare, r.ahead...)
}

// next returns a chunk that is valid until the following call. There must be one ahead.
func (r *chunkReader) next() (*chunk, error) {
	if r.given != nil {
		r.spare = append(r.spare, r.given)
	}
	c := r.ahead[0]
	r.given, r.ahead = c, r.ahead[1:]
	if err := c.wait(); err != nil {
		return nil, err
	}
	if !c.more || c.last != c.upTo {
		r.abandon()
	}
	span := uint64(float64(c.last-c.after)*walkBytes/float64(max(c.size, walkBytes/2))) + 1
	// A record that changes moves to the end, so only a read that began after all the others may find that.
	if len(r.ahead) == 0 && (c.more || c.early) {
		r.begin(c.last, span)
	}
	if c.more {
		r.begin(r.ahead[0].upTo, span)
	}
	return c, nil
}

// each visits the sources' records in the order in which they were stored. visit runs
// outside any transaction, so it may wait on a slow client.
func (e *Export) each(sources []*source, visit func(record) error) error {
	for _, src := range sources {
		walk := e.walk
		if src.slice != nil {
			walk = e.walkMatches
		}
		counting := e.counting && !src.counted
		err := walk(src, func(entry recordlog.Entry) error {
			r := e.index.recordOf(entry, src)
			if counting {
				src.census.add(r)
			}
			return visit(r)
		})
		if err != nil {
			return err
		}
		src.counted = src.counted || counting
		if src.lost.Records > 0 && !e.request.SkipDamaged {
			id := src.origin.ID
			// This reaches the log, which must hold no record's key.
			return api.Errorf(api.CodeStoreCorrupt, "Damage on disk has cost %s %d of its records; pdppctl doctor names them.", id, src.lost.Records).
				Next("pdppctl connections export %s --to FILE", id)
		}
	}
	return nil
}

// walkMatches visits the records that a query chose, unless they have changed since.
func (e *Export) walkMatches(src *source, visit func(recordlog.Entry) error) error {
	const mostAtOnce = 1000
	src.lost = vault.Loss{}
	var c chunk
	for seqs := src.seqs; len(seqs) > 0; {
		some := seqs[:min(len(seqs), mostAtOnce)]
		c = chunk{last: some[len(some)-1], entries: c.entries[:0], room: c.room[:0]}
		err := e.service.connections.Read(src.origin.ID, func(store *vault.Store) error {
			return store.Entries(src.stream.Name, some, func(entry recordlog.Entry) bool {
				c.take(entry)
				if c.size >= walkBytes && !entry.Lost {
					c.last = entry.Seq
					return false
				}
				return true
			})
		})
		if err = cmp.Or(err, e.ctx.Err()); err != nil {
			return err
		}
		if err := c.visit(src, visit); err != nil {
			return err
		}
		seqs = seqs[slices.Index(some, c.last)+1:]
	}
	return nil
}

// walk visits all of a stream's live records. One that changes meanwhile may be visited again, in its new form.
func (e *Export) walk(src *source, visit func(recordlog.Entry) error) error {
	src.lost = vault.Loss{}
	var met, expected int64
	chunks := chunkReader{export: e, source: src}
	defer chunks.abandon()
	for chunks.begin(0, math.MaxUint64); len(chunks.ahead) > 0; {
		current, err := chunks.next()
		if err = cmp.Or(err, e.ctx.Err()); err != nil {
			return err
		}
		if err := current.visit(src, visit); err != nil {
			return err
		}
		met, expected = met+int64(len(current.entries)), current.expected
	}
	src.lost.Records = max(src.lost.Records, expected-met) // some may not even have a name
	return nil
}

// take copies an entry out of its transaction.
func (c *chunk) take(entry recordlog.Entry) {
	c.size += len(entry.Key) + len(entry.Data)
	switch start := len(c.room); {
	case entry.Deleted:
	case entry.Lost:
		c.lost = append(c.lost, entry.Key)
	default:
		c.room = append(c.room, entry.Data...)
		entry.Data = c.room[start:]
		c.entries = append(c.entries, entry)
	}
}

func (c *chunk) visit(src *source, visit func(recordlog.Entry) error) error {
	for _, key := range c.lost {
		src.lost.Add(recordlog.RecordRef{Stream: src.stream.Name, Key: key})
	}
	for _, entry := range c.entries {
		if err := visit(entry); err != nil {
			return err
		}
	}
	return nil
}

func (e *Export) read(c *chunk, src *source) error {
	stream := src.stream.Name
	return e.service.connections.Read(src.origin.ID, func(store *vault.Store) error {
		before := store.Summary().Streams[stream].Records
		err := store.ScanLog(stream, c.after, func(entry recordlog.Entry) bool {
			if entry.Seq > c.upTo {
				c.last, c.more = c.upTo, true
				return false
			}
			c.take(entry)
			c.last, c.more = entry.Seq, c.size >= 2*walkBytes
			return !c.more
		})
		c.expected = min(before, store.Summary().Streams[stream].Records)
		return err
	})
}
