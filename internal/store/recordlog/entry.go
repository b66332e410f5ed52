// Package recordlog is the log of a stream: its entries, how they lie in blocks, and the set of those
// that were superseded.
package recordlog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"time"

	"pdpp/internal/store/blockfile"
)

// Entry is the current version of a record, or the tombstone of a removed one.
// Inside a callback its Data belongs to the store: Clone it to keep it.
type Entry struct {
	Key string
	// Seq is the sequence number of the last change.
	Seq     uint64
	Deleted bool
	// Data is a JSON object. A tombstone keeps only Change.TimeField of it.
	Data      []byte
	EmittedAt time.Time
	// Order is the cursor field's value as OrderValue encodes it.
	Order string
	// Lost means that the record was damaged on disk. Only its key, sequence
	// number and order are known, and it must be named rather than served.
	Lost bool
	// Unread marks a lost entry whose bytes are still in the store, where no rewrite has given them up.
	Unread bool

	// created is the sequence number at which the record appeared, and fields
	// says when each field that has changed since then last did. Together they
	// tell what changed for any set of fields, with no old values kept.
	created uint64
	fields  []fieldChange
}

type fieldChange struct {
	name string
	seq  uint64
}

// Position is the entry's place in its stream's order.
func (e Entry) Position() string { return e.Order + e.Key }

// Clone returns a copy that outlives the transaction.
func (e Entry) Clone() Entry {
	e.Data = bytes.Clone(e.Data)
	return e
}

// ChangedAt returns the sequence number of the last change that someone who
// sees only the visible fields could notice.
func (e Entry) ChangedAt(visible func(field string) bool) uint64 {
	if e.Deleted {
		return e.Seq
	}
	at := e.created
	for _, f := range e.fields {
		if f.seq > at && visible(f.name) {
			at = f.seq
		}
	}
	return at
}

// CreatedAt returns the sequence number at which the record appeared.
func (e Entry) CreatedAt() uint64 { return e.created }

const (
	flagDeleted = 1 << iota
	flagLost
)

// AppendTo lays out: flags, emitted_at in microseconds, created, key, order, the
// number of field changes, each one's name and sequence number, then the data.
// Numbers are varints, and strings follow their length.
func (e *Entry) AppendTo(out []byte) []byte {
	var flags byte
	if e.Deleted {
		flags |= flagDeleted
	}
	if e.Lost {
		flags |= flagLost
	}
	out = binary.AppendVarint(append(out, flags), e.EmittedAt.UnixMicro())
	out = binary.AppendUvarint(out, e.created)
	out = blockfile.AppendString(blockfile.AppendString(out, e.Key), e.Order)
	out = binary.AppendUvarint(out, uint64(len(e.fields)))
	for _, f := range e.fields {
		out = binary.AppendUvarint(blockfile.AppendString(out, f.name), f.seq)
	}
	return append(out, e.Data...)
}

// DecodeEntry reads what Entry.AppendTo writes. The entry's data lies in raw.
func DecodeEntry(seq uint64, raw []byte) (Entry, error) {
	if len(raw) == 0 {
		return Entry{}, blockfile.ErrDamaged
	}
	micros, n := binary.Varint(raw[1:])
	d := blockfile.Decoder{Rest: raw[1+max(n, 0):], Bad: n <= 0}
	e := Entry{Seq: seq, Deleted: raw[0]&flagDeleted != 0, Lost: raw[0]&flagLost != 0, EmittedAt: time.UnixMicro(micros).UTC()}
	e.created, e.Key, e.Order = d.Number(), d.Text(), d.Text()
	for count := d.Number(); count > 0 && !d.Bad; count-- {
		e.fields = append(e.fields, fieldChange{name: d.Text(), seq: d.Number()})
	}
	e.Data = d.Rest
	if d.Bad {
		return Entry{}, blockfile.ErrDamaged
	}
	return e, nil
}

// LostEntry stands for an entry that cannot be read.
func LostEntry(key, order string, seq uint64) Entry {
	return Entry{Key: key, Order: order, Seq: seq, created: seq, Lost: true, Unread: true}
}

// RecordRef names a record.
type RecordRef struct{ Stream, Key string }

func (r RecordRef) String() string { return fmt.Sprintf("%s/%.100s", r.Stream, r.Key) }

// Visitor receives entries until it returns false. It runs inside a read
// transaction that holds up the store's writer, so it must not block, and a
// long scan should stop and resume. It must heed Entry.Lost.
type Visitor func(Entry) bool
