package vault

import (
	"encoding/binary"
	"math/bits"
)

// seqSet is a set of sequence numbers, as a bitmap in chunks. Blocks never
// change, so such a set says which of their entries have been superseded.
type seqSet map[uint64]*seqChunk

const chunkSeqs = 1 << 16

type seqChunk [chunkSeqs / 8]byte

func (set seqSet) has(seq uint64) bool {
	chunk := set[seq/chunkSeqs]
	return chunk != nil && chunk[seq%chunkSeqs/8]&(1<<(seq%8)) != 0
}

func (set seqSet) add(seq uint64) {
	if set[seq/chunkSeqs] == nil {
		set[seq/chunkSeqs] = new(seqChunk)
	}
	set[seq/chunkSeqs][seq%chunkSeqs/8] |= 1 << (seq % 8)
}

// countAround counts the members from about first to about last. It grows whenever one is added between them.
func (set seqSet) countAround(first, last uint64) (n int) {
	for number, chunk := range set {
		for word := max(number*chunkSeqs, first) / 64; word <= min((number+1)*chunkSeqs-1, last)/64; word++ {
			n += bits.OnesCount64(binary.LittleEndian.Uint64(chunk[word*8%uint64(len(chunk)):]))
		}
	}
	return n
}
