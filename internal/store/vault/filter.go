package vault

import (
	"encoding/binary"
	"math/bits"
)

// filter is a Bloom filter of a run's record keys, which spares a writer from
// reading each run for each new record. A key sets one bit in each word of a
// single line, so a test costs one miss of the processor's cache.
type filter []byte

const (
	filterLineBytes = 32
	// filterBitsPerKey gives about one false answer in 2,500.
	filterBitsPerKey = 20
)

func newFilter(keys int) filter {
	return make(filter, (keys*filterBitsPerKey/8/filterLineBytes+1)*filterLineBytes)
}

func (f filter) line(hash keyHash) (line *[filterLineBytes]byte, picks uint64) {
	number, _ := bits.Mul64(binary.BigEndian.Uint64(hash[:]), uint64(len(f)/filterLineBytes))
	return (*[filterLineBytes]byte)(f[number*filterLineBytes:]), binary.BigEndian.Uint64(hash[8:])
}

func (f filter) add(hash keyHash) {
	line, picks := f.line(hash)
	for word := uint64(0); word < filterLineBytes; word, picks = word+4, picks>>5 {
		line[word+picks>>3&3] |= 1 << (picks & 7)
	}
}

func (f filter) mayHold(hash keyHash) bool {
	line, picks := f.line(hash)
	for word := uint64(0); word < filterLineBytes; word, picks = word+4, picks>>5 {
		if line[word+picks>>3&3]&(1<<(picks&7)) == 0 {
			return false
		}
	}
	return true
}
