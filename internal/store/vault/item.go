package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"

	"pdpp/internal/base/bloom"
)

// item leads from a key to the log entry with a sequence number. It dies with
// that entry, so the index needs no removals.
type item struct {
	key        []byte
	seq, value uint64
}

// A key starts with what it leads from. These are part of the format.
const (
	recordItem    = 'k' // the hash of a log and a record's key; the value is 1 for a tombstone
	orderItem     = 'o' // a log and a position; the value is the length of the order
	referenceItem = 'r' // the start of a blob's hash and the entry; the value is the log
)

// keyHash stands for a record's key. It is long enough to be taken as unique.
type keyHash [16]byte

func hashKey(log uint32, key string) keyHash {
	var room [128]byte
	sum := sha256.Sum256(append(binary.BigEndian.AppendUint32(room[:0], log), key...))
	return keyHash(sum[:])
}

func (h keyHash) halves() bloom.Hash {
	return bloom.Hash{Line: binary.BigEndian.Uint64(h[:]), Picks: binary.BigEndian.Uint64(h[8:])}
}

func recordKey(out []byte, hash keyHash) []byte { return append(append(out, recordItem), hash[:]...) }

func orderKey(out []byte, log uint32, position string) []byte {
	return append(binary.BigEndian.AppendUint32(append(out, orderItem), log), position...)
}

const orderPrefixBytes = 5

func splitPosition(it item) (key, order string) {
	position := string(it.key[orderPrefixBytes:])
	return position[it.value:], position[:it.value]
}

// referencePrefix takes a blob's SHA-256 in hex.
func referencePrefix(out []byte, sum string) []byte {
	out, _ = hex.AppendDecode(append(out, referenceItem), []byte(sum[:32])) // the pattern of ids admits only hex
	return out
}

// eachItem visits the items of an entry. Their keys are appended to room, which it returns.
func eachItem(room []byte, log uint32, hash keyHash, e *Entry, visit func(item)) []byte {
	emit := func(extended []byte, value uint64) {
		visit(item{key: extended[len(room):len(extended):len(extended)], seq: e.Seq, value: value})
		room = extended
	}
	if e.Deleted {
		emit(recordKey(room, hash), 1)
		return room
	}
	emit(recordKey(room, hash), 0)
	emit(append(orderKey(room, log, e.Order), e.Key...), uint64(len(e.Order)))
	for _, sum := range MentionedBlobs(e.Data) {
		emit(binary.BigEndian.AppendUint64(referencePrefix(room, sum), e.Seq), uint64(log))
	}
	return room
}

func compareItems(a, b item) int { return bytes.Compare(a.key, b.key) }
