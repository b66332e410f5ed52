// Package keyindex finds a log's entries by key, by order and by the blobs that they mention. New
// items gather in a memtable, which is flushed to an immutable segment, and segments of one size are
// compacted.
package keyindex

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"pdpp/internal/base/bloom"
	"pdpp/internal/store/recordlog"
)

// Item leads from a key to the log entry with a sequence number. It dies with
// that entry, so the index needs no removals.
type Item struct {
	Key        []byte
	Seq, Value uint64
}

// A key starts with what it leads from. These are part of the format.
const (
	recordItem    = 'k' // the hash of a log and a record's key; the value is 1 for a tombstone
	orderItem     = 'o' // a log and a position; the value is the length of the order
	referenceItem = 'r' // the start of a blob's hash and the entry; the value is the log
)

// Hash stands for a record's key. It is long enough to be taken as unique.
type Hash [16]byte

// HashKey returns the hash of a record's key in a log.
func HashKey(log uint32, key string) Hash {
	var room [128]byte
	sum := sha256.Sum256(append(binary.BigEndian.AppendUint32(room[:0], log), key...))
	return Hash(sum[:])
}

// Halves returns the hash as a filter takes it.
func (h Hash) Halves() bloom.Hash {
	return bloom.Hash{Line: binary.BigEndian.Uint64(h[:]), Picks: binary.BigEndian.Uint64(h[8:])}
}

func recordKey(out []byte, hash Hash) []byte { return append(append(out, recordItem), hash[:]...) }

// OrderKey appends the key of a position in a log's order.
func OrderKey(out []byte, log uint32, position string) []byte {
	return append(binary.BigEndian.AppendUint32(append(out, orderItem), log), position...)
}

const orderPrefixBytes = 5

// SplitPosition returns the record's key and order value in an item of OrderKey.
func SplitPosition(it Item) (key, order string) {
	position := string(it.Key[orderPrefixBytes:])
	return position[it.Value:], position[:it.Value]
}

// ReferencePrefix takes a blob's SHA-256 in hex.
func ReferencePrefix(out []byte, sum string) []byte {
	out, _ = hex.AppendDecode(append(out, referenceItem), []byte(sum[:32])) // the pattern of ids admits only hex
	return out
}

// AllReferences is what every ReferencePrefix begins with.
func AllReferences() []byte { return []byte{referenceItem} }

// Referenced returns as much of a blob's SHA-256 as the item of a reference has.
func Referenced(it Item) []byte { return it.Key[1:min(len(it.Key), 1+sha256.Size/2)] }

// EachItem visits the items of an entry. Their keys are appended to room, which it returns.
func EachItem(room []byte, log uint32, hash Hash, e *recordlog.Entry, visit func(Item)) []byte {
	emit := func(extended []byte, value uint64) {
		visit(Item{Key: extended[len(room):len(extended):len(extended)], Seq: e.Seq, Value: value})
		room = extended
	}
	if e.Deleted {
		emit(recordKey(room, hash), 1)
		return room
	}
	emit(recordKey(room, hash), 0)
	emit(append(OrderKey(room, log, e.Order), e.Key...), uint64(len(e.Order)))
	for _, sum := range recordlog.MentionedBlobs(e.Data) {
		emit(binary.BigEndian.AppendUint64(ReferencePrefix(room, sum), e.Seq), uint64(log))
	}
	return room
}

// CompareItems orders items by key.
func CompareItems(a, b Item) int { return bytes.Compare(a.Key, b.Key) }
