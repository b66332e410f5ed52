// Package bloom is a Bloom filter in which a key sets one bit in each word of a single
// line, so a test costs one miss of the processor's cache. Its layout is part of the store's format.
package bloom

import (
	"encoding/binary"
	"math/bits"
)

// LineBytes divides the length of every filter.
const LineBytes = 32

// Filter gives about one false answer in 2,500 at 20 bits for each key, and one in 750 at 16.
type Filter []byte

// Hash stands for a key. Both halves must be evenly spread.
type Hash struct{ Line, Picks uint64 }

// New returns an empty filter of just over so many bits.
func New(bits int) Filter { return make(Filter, (bits/8/LineBytes+1)*LineBytes) }

func (f Filter) line(h Hash) *[LineBytes]byte {
	number, _ := bits.Mul64(h.Line, uint64(len(f)/LineBytes))
	return (*[LineBytes]byte)(f[number*LineBytes:])
}

// pair returns the bits of two words of a line.
func pair(picks uint64) uint64 { return 1<<(picks&31) | 1<<(32+picks>>5&31) }

// Add reports whether the filter did not seem to hold the key before.
func (f Filter) Add(h Hash) (fresh bool) {
	line, missing := f.line(h), uint64(0)
	for at, picks := 0, h.Picks; at < LineBytes; at, picks = at+8, picks>>10 {
		words := binary.LittleEndian.Uint64(line[at:])
		missing |= pair(picks) &^ words
		binary.LittleEndian.PutUint64(line[at:], words|pair(picks))
	}
	return missing != 0
}

// MayHold is true of every key that was added.
func (f Filter) MayHold(h Hash) bool {
	line := f.line(h)
	for at, picks := 0, h.Picks; at < LineBytes; at, picks = at+8, picks>>10 {
		if pair(picks)&^binary.LittleEndian.Uint64(line[at:]) != 0 {
			return false
		}
	}
	return true
}
