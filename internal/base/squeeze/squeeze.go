// Package squeeze compresses blocks either tightly, or in a fraction of the time and
// about a quarter more room. Each kind of block is part of the store's format.
package squeeze

import (
	"encoding/binary"
	"errors"
	"slices"
	"sync"

	"github.com/klauspost/compress/huff0"
	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
)

// MaxBytes is the most that a block may expand to.
const MaxBytes = 128 << 20

// A tight block is a zstd frame. A quick one is a mark, with which no frame begins, and
// then the length, as a varint, of what the four Huffman streams that follow it hold.
const (
	matchedMark = 'm' // they hold an s2 block
	literalMark = 'l' // they hold the content itself
)

// maxQuickBytes keeps each stream within the 16 bits that hold its length.
const maxQuickBytes = 128 << 10

var errMalformed = errors.New("the block does not expand")

var (
	// The options are valid, so neither constructor fails.
	encoders = sync.Pool{New: func() any {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
			zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(256<<10), zstd.WithLowerEncoderMem(true))
		return encoder
	}}
	decoders = sync.Pool{New: func() any {
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxMemory(MaxBytes))
		return decoder
	}}
	quickCoders = sync.Pool{New: func() any { return new(quickCoder) }}
)

type quickCoder struct {
	// matched is the s2 block.
	matched      []byte
	writes, read huff0.Scratch
}

// Tight appends plain, compressed, to out.
func Tight(out, plain []byte) []byte {
	encoder := encoders.Get().(*zstd.Encoder)
	defer encoders.Put(encoder)
	return encoder.EncodeAll(plain, out)
}

// Quick compresses a series of similar blocks, for one goroutine.
type Quick struct {
	// unmatched counts the blocks to come in which no repeats are sought.
	unmatched int
}

// Append is Tight in less time. What does not suit it, such as random bytes, comes out tight.
func (q *Quick) Append(out, plain []byte) []byte {
	if len(plain) > maxQuickBytes {
		return Tight(out, plain)
	}
	c := quickCoders.Get().(*quickCoder)
	defer quickCoders.Put(c)
	mark, symbols := byte(literalMark), plain
	if q.unmatched--; q.unmatched < 0 {
		c.matched = s2.Encode(c.matched[:cap(c.matched)], plain)
		// Seeking repeats takes longest in prose, where it saves little that Huffman's code would not.
		if mark, symbols = matchedMark, c.matched; 3*len(symbols) > 2*len(plain) {
			q.unmatched = 7
		}
	}
	c.writes.Reuse = huff0.ReusePolicyNone
	coded, _, err := huff0.Compress4X(symbols, &c.writes)
	if err != nil {
		return Tight(out, plain)
	}
	return append(binary.AppendUvarint(append(out, mark), uint64(len(symbols))), coded...)
}

// IsQuick reports whether Tight would make a block smaller.
func IsQuick(block []byte) bool {
	return len(block) > 0 && (block[0] == matchedMark || block[0] == literalMark)
}

// Expand returns the content of a block of either kind, in room if that is large enough.
func Expand(room, block []byte) ([]byte, error) {
	if !IsQuick(block) {
		decoder := decoders.Get().(*zstd.Decoder)
		defer decoders.Put(decoder)
		return decoder.DecodeAll(block, room[:0])
	}
	size, n := binary.Uvarint(block[1:])
	if n <= 0 || size > uint64(s2.MaxEncodedLen(maxQuickBytes)) {
		return nil, errMalformed
	}
	c := quickCoders.Get().(*quickCoder)
	defer quickCoders.Put(c)
	table, streams, err := huff0.ReadTable(block[1+n:], &c.read)
	if err != nil {
		return nil, err
	}
	if block[0] == literalMark {
		room = slices.Grow(room[:0], int(size))
		plain, err := table.Decoder().Decompress4X(room[:0:size], streams)
		return room[:len(plain)], err
	}
	c.matched = slices.Grow(c.matched[:0], int(size))
	matched, err := table.Decoder().Decompress4X(c.matched[:0:size], streams)
	if err != nil {
		return nil, err
	}
	if whole, err := s2.DecodedLen(matched); err != nil || whole > maxQuickBytes {
		return nil, errMalformed
	}
	return s2.Decode(room[:cap(room)], matched)
}
