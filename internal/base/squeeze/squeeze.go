// Package squeeze compresses blocks with zstd. It also expands the quick kinds of
// block, which stores may hold although nothing writes them any more.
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

// A block is a zstd frame. A quick one is a mark, with which no frame begins, and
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
	matched []byte
	read    huff0.Scratch
}

// Compress appends plain, compressed, to out.
func Compress(out, plain []byte) []byte {
	encoder := encoders.Get().(*zstd.Encoder)
	defer encoders.Put(encoder)
	return encoder.EncodeAll(plain, out)
}

func isQuick(block []byte) bool {
	return len(block) > 0 && (block[0] == matchedMark || block[0] == literalMark)
}

// Expand returns the content of a block of either kind, in room if that is large enough.
func Expand(room, block []byte) ([]byte, error) {
	if !isQuick(block) {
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
