package packfile

import (
	"crypto/rand"
	"encoding/binary"
	"io"
	"slices"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/seal"
)

// CopySealed writes an extent as it lies, so that it opens wherever it is put. It
// authenticates each chunk first, and stops with ErrDamaged at one that does not open.
func (p *Set) CopySealed(w io.Writer, at Extent) error {
	reader, err := p.reader(at)
	if err != nil {
		return err
	}
	defer reader.Close()
	sealed, plain := chunks.Get().(*[sealedChunkBytes]byte), chunks.Get().(*[sealedChunkBytes]byte)
	defer chunks.Put(sealed)
	defer chunks.Put(plain)
	reader.sealed, reader.plain = sealed[:], plain[:0]
	for start := int64(0); start < at.Stored; start += ChunkBytes {
		if err := reader.load(start); err != nil {
			return err
		}
		if _, err := w.Write(reader.sealed[:len(reader.plain)+seal.BlockOverhead]); err != nil {
			return err
		}
	}
	return nil
}

// Seal appends content to out as an extent under a new key. The caller says where that lies.
func Seal(out, content []byte) ([]byte, Extent) {
	at := Extent{Key: make([]byte, KeyBytes)}
	_, _ = rand.Read(at.Key) // never fails
	key := seal.NewBlockKey(at.Key)
	for chunk := range slices.Chunk(content, ChunkBytes) {
		out = key.Seal(out, chunk, chunkPlace(at.Stored))
		at.Stored += int64(len(chunk))
	}
	return out, at
}

// AppendTo lays out the file, the offset, the size and the key.
func (e Extent) AppendTo(out []byte) []byte {
	out = binary.AppendUvarint(blockfile.AppendString(out, e.File), uint64(e.Offset))
	return blockfile.AppendString(binary.AppendUvarint(out, uint64(e.Stored)), string(e.Key))
}

// DecodeExtent reads what AppendTo writes, and marks the decoder bad unless that could be an extent with content.
func DecodeExtent(d *blockfile.Decoder) Extent {
	const largest = 1 << 50
	file, offset, stored, key := d.Text(), d.Number(), d.Number(), d.Text()
	d.Bad = d.Bad || file == "" || offset > largest || stored == 0 || stored > largest || len(key) != KeyBytes
	return Extent{File: file, Offset: int64(offset), Stored: int64(stored), Key: []byte(key)}
}
