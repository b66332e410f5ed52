package termindex

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"

	"pdpp/internal/base/radix"
)

// keyID stands for a term in a field: the field, and then 24 bits that number the pair from 1.
type keyID uint32

func (id keyID) field() uint8   { return uint8(id >> 24) }
func (id keyID) number() uint32 { return uint32(id) & (1<<24 - 1) }

// keyTable numbers the pairs of a term and a field. It is where indexing spends its
// time, so a slot holds a short term whole, and finding one touches one line of the cache.
type keyTable struct {
	slots []slot
	// text holds the terms end to end, and ends says where each number's stops.
	text  []byte
	ends  []uint32
	seed  maphash.Seed
	salts [2]uint64
	owed  []wanted
}

// slot has the first bytes of a term, filled out with zeros, which no term holds.
// For a longer term, rest is a hash with its top byte set, as no text's is.
type slot struct {
	start uint64
	rest  uint32
	id    keyID
}

const (
	slotTermBytes = 12
	longTerm      = 0xff << 24
	maxOwed       = 64
)

func newKeyTable() keyTable {
	return keyTable{slots: make([]slot, 1<<10), ends: []uint32{0}, seed: maphash.MakeSeed(), salts: [2]uint64{rand.Uint64(), rand.Uint64()}}
}

func (t *keyTable) count() int { return len(t.ends) - 1 }

func (t *keyTable) term(id keyID) []byte { return t.text[t.ends[id.number()-1]:t.ends[id.number()]] }

func (t *keyTable) home(s slot) int {
	high, low := bits.Mul64(s.start^t.salts[0], (uint64(s.rest)<<8|uint64(s.id.field()))^t.salts[1])
	return int((high ^ low) * 0x9e3779b97f4a7c15 >> bits.LeadingZeros64(uint64(len(t.slots)-1)))
}

// wanted is a short term whose id is owed to a place in a list.
type wanted struct {
	slot
	at, length int32
}

// add appends a term's id to ids. That of a short term is only filled in by lookUpOwed.
func (t *keyTable) add(ids []keyID, term []byte, field uint8) []keyID {
	padded := term
	if cap(term) < slotTermBytes {
		padded = append(make([]byte, 0, slotTermBytes), term...)
	}
	// A shift by 64 or more gives zero, and so a mask of all ones.
	width := uint(8 * len(term))
	want := slot{start: binary.LittleEndian.Uint64(padded[:8]) & (1<<width - 1), id: keyID(field) << 24}
	if len(term) > slotTermBytes {
		want.rest = uint32(maphash.Bytes(t.seed, term)) | longTerm
		return append(ids, t.intern(want, term))
	}
	want.rest = binary.LittleEndian.Uint32(padded[8:slotTermBytes]) & (1<<(max(width, 64)-64) - 1)
	t.owed, ids = append(t.owed, wanted{want, int32(len(ids)), int32(len(term))}), append(ids, 0)
	if len(t.owed) == maxOwed {
		t.lookUpOwed(ids)
	}
	return ids
}

// lookUpOwed first reads the home of every term that is owed, so that their misses of the cache overlap.
func (t *keyTable) lookUpOwed(ids []keyID) {
	var homes [maxOwed]slot
	for i, w := range t.owed {
		homes[i] = t.slots[t.home(w.slot)]
	}
	for i, w := range t.owed {
		if s := homes[i]; (s.start^w.start)|uint64(s.rest^w.rest)|uint64(s.id^w.id)>>24 == 0 {
			ids[w.at] = s.id
			continue
		}
		var term [slotTermBytes]byte
		binary.LittleEndian.PutUint64(term[:], w.start)
		binary.LittleEndian.PutUint32(term[8:], w.rest)
		ids[w.at] = t.intern(w.slot, term[:w.length])
	}
	t.owed = t.owed[:0]
}

func (t *keyTable) intern(want slot, term []byte) keyID {
	at := t.home(want)
	for ; t.slots[at].id != 0; at = (at + 1) & (len(t.slots) - 1) {
		if s := t.slots[at]; s.start == want.start && s.rest == want.rest && s.id.field() == want.id.field() && (s.rest < longTerm || bytes.Equal(t.term(s.id), term)) {
			return s.id
		}
	}
	t.text = append(t.text, term...)
	t.ends = append(t.ends, uint32(len(t.text)))
	want.id |= keyID(t.count())
	t.slots[at] = want
	if 4*t.count() > 3*len(t.slots) {
		t.grow()
	}
	return want.id
}

func (t *keyTable) grow() {
	old := t.slots
	t.slots = make([]slot, 2*len(old))
	for _, s := range old {
		at := t.home(s)
		for s.id != 0 && t.slots[at].id != 0 {
			at = (at + 1) & (len(t.slots) - 1)
		}
		if s.id != 0 {
			t.slots[at] = s
		}
	}
}

// inOrder returns the keys by term.
func (t *keyTable) inOrder() []keyID {
	ranks := make([]radix.Rank, 0, t.count())
	for _, s := range t.slots {
		if s.id != 0 {
			ranks = append(ranks, radix.Rank{Start: bits.ReverseBytes64(s.start), Index: int(s.id)})
		}
	}
	radix.Sort(ranks, func(a, b radix.Rank) int { return bytes.Compare(t.term(keyID(a.Index)), t.term(keyID(b.Index))) })
	ids := make([]keyID, len(ranks))
	for i, r := range ranks {
		ids[i] = keyID(r.Index)
	}
	return ids
}

func (t *keyTable) reset() {
	clear(t.slots)
	t.text, t.ends = t.text[:0], t.ends[:1]
}
