package reads

import (
	"errors"
	"log/slog"
	"runtime/debug"
	"sync"

	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// walkBytes is how much one read transaction of a walk copies out.
const walkBytes = 1 << 20

// chunk is what one such transaction read.
type chunk struct {
	// entries have their data in room, which the next read uses again.
	entries []vault.Entry
	room    []byte
	lost    []string
	// last is the sequence number to go on from, if there is more.
	last uint64
	more bool
	// expected is the fewest records that the stream held during the read.
	expected int64
	err      error
}

// walk visits a stream's live records in the order in which they were stored.
// visit runs outside any transaction, so it may wait on a slow client. A record
// that changes during the walk may be visited again, in its new form.
func (e *Export) walk(stream string, visit func(vault.Entry) error) error {
	var loss vault.Loss
	var met, expected int64
	// Unsealing takes as long as sending, so the next chunk is read meanwhile.
	var reading sync.WaitGroup
	defer reading.Wait()
	current, next := new(chunk), new(chunk)
	e.read(next, stream, 0)
	for more := true; more; {
		reading.Wait()
		if current, next = next, current; current.err != nil {
			return current.err
		}
		if more = current.more; more {
			reading.Go(func() { e.read(next, stream, current.last) })
		}
		for _, key := range current.lost {
			loss.Add(vault.RecordRef{Stream: stream, Key: key})
		}
		for _, entry := range current.entries {
			if err := visit(entry); err != nil {
				return err
			}
		}
		met, expected = met+int64(len(current.entries)), current.expected
	}
	loss.Records = max(loss.Records, expected-met) // some may not even have a name
	if e.lost[stream] = loss; loss.Records > 0 && !e.skipDamaged {
		// This reaches the log, which must hold no record's key.
		return api.Errorf(api.CodeStoreCorrupt, "Damage on disk has cost %s %d of its records; pdppctl doctor names them.", e.view.ID, loss.Records).
			Next("pdppctl connections export %s --to FILE", e.view.ID)
	}
	return nil
}

// read fills a chunk with what follows a sequence number.
func (e *Export) read(c *chunk, stream string, after uint64) {
	// Outside the request's goroutine, a bug would end the daemon. Its value could quote a record.
	defer func() {
		if recover() != nil {
			slog.Error("an export panicked", "stack", string(debug.Stack()))
			c.err = errors.New("an export panicked")
		}
	}()
	*c = chunk{entries: c.entries[:0], room: c.room[:0], last: after}
	size := 0
	c.err = e.service.connections.Read(e.view.ID, func(store *vault.Store) error {
		before := store.Summary().Streams[stream].Records
		err := store.ScanLog(stream, after, func(entry vault.Entry) bool {
			c.last, size = entry.Seq, size+len(entry.Key)+len(entry.Data)
			switch start := len(c.room); {
			case entry.Deleted:
			case entry.Lost:
				c.lost = append(c.lost, entry.Key)
			default:
				c.room = append(c.room, entry.Data...)
				entry.Data = c.room[start:]
				c.entries = append(c.entries, entry)
			}
			c.more = size >= walkBytes
			return !c.more
		})
		c.expected = min(before, store.Summary().Streams[stream].Records)
		return err
	})
}
