package vault

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"hash/crc32"
	"time"

	"pdpp/internal/store/boltfile"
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

	// created is the sequence number at which the record appeared, and fields
	// says when each field that has changed since then last did. Together they
	// tell what changed for any set of fields, with no old values kept.
	created uint64
	fields  []fieldChange
	// altered means that the checksum does not match. Check reports it, and
	// reads go on, so that one bad byte does not stand between an owner and the
	// rest of their records.
	altered bool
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

const flagDeleted = 1

// encode lays out: flags, emitted_at in microseconds, created, key, order, the
// number of field changes, each one's name and sequence number, the data, then
// a checksum. Numbers are varints, and strings follow their length.
func (e Entry) encode() []byte {
	out := make([]byte, 1, 32+checksumBytes+len(e.Key)+len(e.Order)+len(e.Data))
	if e.Deleted {
		out[0] = flagDeleted
	}
	out = binary.AppendVarint(out, e.EmittedAt.UnixMicro())
	out = binary.AppendUvarint(out, e.created)
	out = appendString(appendString(out, e.Key), e.Order)
	out = binary.AppendUvarint(out, uint64(len(e.fields)))
	for _, f := range e.fields {
		out = binary.AppendUvarint(appendString(out, f.name), f.seq)
	}
	out = append(out, e.Data...)
	return binary.BigEndian.AppendUint32(out, checksum(e.Seq, out))
}

const checksumBytes = 4

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// checksum covers the entry's place in the log too. bbolt keeps none of its own.
func checksum(seq uint64, raw []byte) uint32 { return crc32.Update(uint32(seq), castagnoli, raw) }

func appendString(out []byte, s string) []byte {
	return append(binary.AppendUvarint(out, uint64(len(s))), s...)
}

func decodeEntry(seq uint64, raw []byte) (Entry, error) {
	if len(raw) <= checksumBytes {
		return Entry{}, boltfile.ErrDamaged
	}
	raw, sum := raw[:len(raw)-checksumBytes], binary.BigEndian.Uint32(raw[len(raw)-checksumBytes:])
	micros, n := binary.Varint(raw[1:])
	d := decoder{rest: raw[1+max(n, 0):], bad: n <= 0}
	e := Entry{Seq: seq, Deleted: raw[0]&flagDeleted != 0, EmittedAt: time.UnixMicro(micros).UTC()}
	e.created, e.Key, e.Order = d.number(), d.text(), d.text()
	for count := d.number(); count > 0 && !d.bad; count-- {
		e.fields = append(e.fields, fieldChange{name: d.text(), seq: d.number()})
	}
	e.Data, e.altered = d.rest, sum != checksum(seq, raw)
	if d.bad || e.altered && !json.Valid(e.Data) {
		return Entry{}, boltfile.ErrDamaged
	}
	return e, nil
}

type decoder struct {
	rest []byte
	bad  bool
}

func (d *decoder) number() uint64 {
	value, n := binary.Uvarint(d.rest)
	if n <= 0 {
		d.bad = true
		return 0
	}
	d.rest = d.rest[n:]
	return value
}

func (d *decoder) text() string {
	n := d.number()
	if n > uint64(len(d.rest)) {
		d.bad = true
		return ""
	}
	s := string(d.rest[:n])
	d.rest = d.rest[n:]
	return s
}

func seqBytes(seq uint64) []byte { return binary.BigEndian.AppendUint64(nil, seq) }

func seqOf(raw []byte) uint64 { return binary.BigEndian.Uint64(raw) }

func (b streamBuckets) entry(seq uint64) (Entry, error) {
	return decodeEntry(seq, b.log.Get(seqBytes(seq)))
}
