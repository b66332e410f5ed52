package controldb

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/boltfile"
)

// AuditEntry is one link of the audit chain. Event is kept as the bytes that
// were hashed, so that later releases can verify it without knowing its fields.
type AuditEntry struct {
	Event json.RawMessage `json:"event"`
	Hash  string          `json:"hash"`
}

const (
	// Audit is keyed by sequence number.
	Audit Table[AuditEntry] = "audit"
	// AuditByConnection and AuditByTrace are keyed by that id and the sequence number.
	AuditByConnection Table[string] = "audit_by_connection"
	AuditByTrace      Table[string] = "audit_by_trace"
	// auditSpans is keyed by an event type and the first sequence number of a span that has
	// such an event. Under anyType it has every span, which shows how far it reaches.
	auditSpans Table[bool] = "audit_spans"
)

const (
	// spanEvents is small enough to search, and large enough that few events add a key.
	spanEvents = 64
	anyType    = "*"
)

func spanOf(seq uint64) string { return SeqKey(seq - seq%spanEvents) }

// NoteEventType makes a new event findable by its type. While earlier events are not, it
// does nothing, since the next start goes on from the last span that is noted.
func (tx *Tx) NoteEventType(eventType string, seq uint64) {
	if tx.typesNoted {
		tx.noteEventType(eventType, seq)
	}
}

func (tx *Tx) noteEventType(eventType string, seq uint64) {
	for _, key := range []string{Key(eventType, spanOf(seq)), Key(anyType, spanOf(seq))} {
		if !auditSpans.Has(tx, key) {
			auditSpans.Put(tx, key, true)
		}
	}
}

func eventType(row []byte) string { return gjson.GetBytes(row, "event.event_type").Str }

// noteEarlierEvents notes the types of the events that an earlier release appended.
func (db *DB) noteEarlierEvents() error {
	const perCommit = 200_000
	for more := true; more; {
		// missing has a sequence number for each key of auditSpans that is not there.
		missing := map[[2]string]uint64{}
		err := db.View(func(tx *Tx) error {
			from, seen := auditSpans.lastKey(tx, anyType), 0
			more = false
			for key, row := range tx.auditRows(from) {
				seq, _ := strconv.ParseUint(key, 16, 64)
				name := [2]string{eventType(row), spanOf(seq)}
				if missing[name] == 0 && !auditSpans.Has(tx, Key(name[:]...)) {
					missing[name] = seq
				}
				seen++
				if more = seen == perCommit; more {
					break
				}
			}
			return nil
		})
		if err != nil || len(missing) == 0 {
			return err
		}
		err = db.Update(func(tx *Tx) error {
			for _, name := range slices.SortedFunc(maps.Keys(missing), func(a, b [2]string) int { return slices.Compare(a[:], b[:]) }) {
				tx.noteEventType(name[0], missing[name])
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// auditRows yields the log's rows as of the last commit, undecoded, from a key on.
func (tx *Tx) auditRows(from string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		bucket := tx.bolt.Bucket([]byte(Audit))
		if bucket == nil {
			return
		}
		err := tx.file.Each(bucket, []byte(from), func(key, row []byte) bool { return yield(string(key), row) })
		if errors.Is(err, boltfile.ErrDamaged) {
			err = boltfile.Corrupt(storeName, err)
		}
		tx.fail(err)
	}
}

// WholeLog yields the committed events in order, without keeping their pages in memory.
func (tx *Tx) WholeLog() iter.Seq2[string, AuditEntry] {
	return func(yield func(string, AuditEntry) bool) {
		for key, row := range tx.auditRows("") {
			if entry, ok := Audit.decode(tx, row); !ok || !yield(key, entry) {
				return
			}
		}
	}
}

// EventsOfTypes yields the events of r, which has no prefix, whose types are wanted.
func (tx *Tx) EventsOfTypes(wanted func(eventType string) bool, r Range) iter.Seq2[string, AuditEntry] {
	return func(yield func(string, AuditEntry) bool) {
		if !tx.typesNoted {
			Audit.Scan(tx, r)(yield) // the disk had no room to note the earlier events
			return
		}
		types := tx.eventTypes(wanted)
		beyond := func(key string) bool { return r.After == "" || key != r.After && (key < r.After) == r.Reverse }
		after, _ := strconv.ParseUint(r.After, 16, 64)
		span := ""
		if r.After != "" {
			span = spanOf(after)
		} else {
			span = tx.nextSpan(types, "", r.Reverse)
		}
		for ; span != ""; span = tx.nextSpan(types, span, r.Reverse) {
			keys := tx.keysInSpan(span, types)
			if r.Reverse {
				slices.Reverse(keys)
			}
			for _, key := range keys {
				if entry, ok := Audit.Get(tx, key); ok && beyond(key) && !yield(key, entry) {
					return
				}
			}
		}
	}
}

func (t Table[T]) lastKey(tx *Tx, prefix string) string {
	for key := range t.Scan(tx, Range{Prefix: Key(prefix, ""), Reverse: true}) {
		return key
	}
	return ""
}

// eventTypes returns those of the log's types that are wanted.
func (tx *Tx) eventTypes(wanted func(string) bool) (types []string) {
	for after, more := "", true; more; {
		more = false
		for key := range auditSpans.Scan(tx, Range{After: after}) {
			name, _, _ := strings.Cut(key, "/")
			if name != anyType && wanted(name) {
				types = append(types, name)
			}
			after, more = Key(name, "\xff"), true
			break
		}
	}
	return types
}

// nextSpan returns the nearest span past one that has any of the types, or "".
func (tx *Tx) nextSpan(types []string, after string, reverse bool) (nearest string) {
	for _, name := range types {
		for span := range auditSpans.Scan(tx, Range{Prefix: Key(name, ""), After: after, Reverse: reverse}) {
			if nearest == "" || (span > nearest) == reverse {
				nearest = span
			}
			break
		}
	}
	return nearest
}

func (tx *Tx) keysInSpan(span string, types []string) (keys []string) {
	first, _ := strconv.ParseUint(span, 16, 64)
	end, cursor := []byte(SeqKey(first+spanEvents)), tx.bolt.Bucket([]byte(Audit)).Cursor()
	for key, row := cursor.Seek([]byte(span)); key != nil && bytes.Compare(key, end) < 0; key, row = cursor.Next() {
		if slices.Contains(types, eventType(row)) {
			keys = append(keys, string(key))
		}
	}
	return keys
}

// ConnectionIDUsed reports whether a connection has, or ever had, that id.
func (tx *Tx) ConnectionIDUsed(id string) bool {
	for range AuditByConnection.Scan(tx, Range{Prefix: Key(id, "")}) {
		return true
	}
	return Connections.Has(tx, id) || Erasures.Has(tx, id)
}
