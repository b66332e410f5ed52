package recordlog

import (
	"encoding/binary"
	"math/bits"
)

// SeqSet is a set of sequence numbers, as a bitmap in chunks. Blocks never
// change, so such a set says which of their entries have been superseded.
type SeqSet map[uint64]*SeqChunk

// ChunkSeqs is how many sequence numbers one chunk covers.
const ChunkSeqs = 1 << 16

// SeqChunk is the bitmap of one chunk.
type SeqChunk [ChunkSeqs / 8]byte

// Has reports whether seq is a member.
func (set SeqSet) Has(seq uint64) bool {
	chunk := set[seq/ChunkSeqs]
	return chunk != nil && chunk[seq%ChunkSeqs/8]&(1<<(seq%8)) != 0
}

// Add makes seq a member.
func (set SeqSet) Add(seq uint64) {
	if set[seq/ChunkSeqs] == nil {
		set[seq/ChunkSeqs] = new(SeqChunk)
	}
	set[seq/ChunkSeqs][seq%ChunkSeqs/8] |= 1 << (seq % 8)
}

// CountAround counts the members from about first to about last. It grows whenever one is added between them.
func (set SeqSet) CountAround(first, last uint64) (n int) {
	for number, chunk := range set {
		for word := max(number*ChunkSeqs, first) / 64; word <= min((number+1)*ChunkSeqs-1, last)/64; word++ {
			n += bits.OnesCount64(binary.LittleEndian.Uint64(chunk[word*8%uint64(len(chunk)):]))
		}
	}
	return n
}
