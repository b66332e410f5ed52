package controldb

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"strings"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
)

// Table is a bucket of JSON rows, made on first write. An index is a
// Table[string] whose rows are keys of another.
type Table[T any] string

// appendedTo names the large tables whose keys, or those under one prefix, only ever grow.
var appendedTo = []string{string(Audit), string(AuditByConnection)}

// Key joins the parts of a compound key. Key(a, "") is the prefix of all that begin with a.
func Key(parts ...string) string { return strings.Join(parts, "/") }

// SeqKey spells a sequence number so that keys sort in its order.
func SeqKey(seq uint64) string { return fmt.Sprintf("%016x", seq) }

// Get returns the row under key.
func (t Table[T]) Get(tx *Tx, key string) (T, bool) {
	var raw []byte
	if b := tx.bolt.Bucket([]byte(t)); b != nil {
		raw = b.Get([]byte(key))
	}
	if raw == nil {
		return *new(T), false
	}
	return t.decode(tx, raw)
}

// Has reports whether there is a row under key.
func (t Table[T]) Has(tx *Tx, key string) bool {
	b := tx.bolt.Bucket([]byte(t))
	return b != nil && b.Get([]byte(key)) != nil
}

func (t Table[T]) decode(tx *Tx, raw []byte) (row T, ok bool) {
	if err := json.Unmarshal(raw, &row); err != nil {
		tx.fail(boltfile.Corrupt(storeName, fmt.Errorf("a row of %s is damaged", string(t))))
		return row, false
	}
	return row, true
}

// Put stores row under key.
func (t Table[T]) Put(tx *Tx, key string, row T) {
	raw, err := json.Marshal(row)
	tx.fail(err)
	if b := t.writable(tx); b != nil {
		tx.fail(tx.file.Put(b, []byte(key), raw))
	}
}

func (t Table[T]) writable(tx *Tx) *bolt.Bucket {
	b, err := tx.bolt.CreateBucketIfNotExists([]byte(t))
	tx.fail(err)
	// By default a full page is split in half, and these tables never add to the first half again.
	if b != nil && slices.Contains(appendedTo, string(t)) {
		b.FillPercent = 1
	}
	return b
}

// Delete removes the row under key, if there is one.
func (t Table[T]) Delete(tx *Tx, key string) {
	if b := tx.bolt.Bucket([]byte(t)); b != nil {
		tx.fail(tx.file.Delete(b, []byte(key)))
	}
}

// NextSeq returns a number that the table has not returned before, from 1.
func (t Table[T]) NextSeq(tx *Tx) uint64 {
	b := t.writable(tx)
	if b == nil {
		return 0
	}
	tx.fail(tx.file.CheckRoot(b))
	seq, err := b.NextSequence()
	tx.fail(err)
	return seq
}

// LastSeq returns what NextSeq returned last, or 0.
func (t Table[T]) LastSeq(tx *Tx) uint64 {
	if b := tx.bolt.Bucket([]byte(t)); b != nil {
		return b.Sequence()
	}
	return 0
}

// Range selects the keys that begin with Prefix. After, the rest of such a
// key, resumes a scan just past it.
type Range struct {
	Prefix  string
	After   string
	Reverse bool
}

// All yields every row in key order.
func (t Table[T]) All(tx *Tx) iter.Seq2[string, T] { return t.Scan(tx, Range{}) }

// Scan yields the rows of r, each with its key less the prefix. The loop must
// not write to the table: collect the keys first.
func (t Table[T]) Scan(tx *Tx, r Range) iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		b := tx.bolt.Bucket([]byte(t))
		if b == nil {
			return
		}
		cursor := b.Cursor()
		step := cursor.Next
		if r.Reverse {
			step = cursor.Prev
		}
		for key, raw := r.seek(cursor); key != nil && bytes.HasPrefix(key, []byte(r.Prefix)); key, raw = step() {
			row, ok := t.decode(tx, raw)
			if !ok || !yield(string(key[len(r.Prefix):]), row) {
				return
			}
		}
	}
}

func (r Range) seek(cursor *bolt.Cursor) (key, value []byte) {
	from := []byte(r.Prefix + r.After)
	if !r.Reverse {
		if key, value = cursor.Seek(from); r.After != "" && bytes.Equal(key, from) {
			return cursor.Next()
		}
		return key, value
	}
	if r.After == "" {
		from = append(from, 0xff)
	}
	if key, _ = cursor.Seek(from); key == nil {
		return cursor.Last()
	}
	return cursor.Prev()
}

// Via yields the rows of t that a scan of index names, under the index's keys.
func (t Table[T]) Via(tx *Tx, index Table[string], r Range) iter.Seq2[string, T] {
	return func(yield func(string, T) bool) {
		for position, key := range index.Scan(tx, r) {
			if row, ok := t.Get(tx, key); ok && !yield(position, row) {
				return
			}
		}
	}
}

// Unused draws ids until one is not a key of the table.
func (t Table[T]) Unused(tx *Tx, draw func() string) string {
	for {
		if id := draw(); !t.Has(tx, id) {
			return id
		}
	}
}
