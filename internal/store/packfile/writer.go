package packfile

import (
	"crypto/rand"
	"encoding/binary"
	"io"
	"sync"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/seal"
)

// KeyBytes is the size of an extent's key.
const KeyBytes = 32

// Writer appends one extent. It takes a pack only once it has a chunk to write.
type Writer struct {
	Set  *Set
	pack *pack
	at   Extent
	key  *seal.BlockKey
	// pending is the start of the next chunk.
	pending []byte
}

var chunks = sync.Pool{New: func() any { return new([sealedChunkBytes]byte) }}

// chunkPlace is all that a chunk's seal is bound to, so that an extent can be copied to any pack.
func chunkPlace(start int64) []byte {
	return binary.BigEndian.AppendUint64([]byte("pdpp chunk"), uint64(start))
}

func (w *Writer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if len(w.pending) == ChunkBytes {
			if err := w.flush(); err != nil {
				return 0, err
			}
		}
		if w.pending == nil {
			w.pending = chunks.Get().(*[sealedChunkBytes]byte)[:0]
		}
		n := min(ChunkBytes-len(w.pending), len(rest))
		w.pending, rest = append(w.pending, rest[:n]...), rest[n:]
	}
	return len(p), nil
}

func (w *Writer) begin() (err error) {
	if w.pack, err = w.Set.take(); err != nil {
		return err
	}
	w.at = Extent{File: w.pack.name, Offset: w.pack.end, Key: make([]byte, KeyBytes)}
	_, _ = rand.Read(w.at.Key) // never fails
	w.key = seal.NewBlockKey(w.at.Key)
	return nil
}

func (w *Writer) flush() error {
	if w.pack == nil {
		if err := w.begin(); err != nil {
			return err
		}
	}
	if len(w.pending) == 0 {
		return nil
	}
	room := chunks.Get().(*[sealedChunkBytes]byte)
	defer chunks.Put(room)
	sealed := w.key.Seal(room[:0], w.pending, chunkPlace(w.at.Stored))
	if _, err := w.pack.file.WriteAt(sealed, w.at.End()); err != nil {
		return boltfile.WriteError(err)
	}
	w.at.Stored += int64(len(w.pending))
	w.pending = w.pending[:0]
	// A commit syncs the packs while every other write waits.
	if upTo := w.at.End() &^ (hastenBytes - 1); upTo > w.pack.hastened {
		w.pack.file.Hasten(w.pack.hastened, upTo-w.pack.hastened)
		w.pack.hastened = upTo
	}
	return nil
}

// Keep ends the extent, which the packs' next sync makes durable.
func (w *Writer) Keep() (Extent, error) {
	if err := w.flush(); err != nil {
		return Extent{}, err
	}
	w.Set.release(w.pack, w.at.End())
	w.pack = nil
	return w.at, nil
}

// Discard ends the extent, unless it was kept.
func (w *Writer) Discard() {
	if w.pack != nil {
		w.Set.release(w.pack, w.at.Offset)
		w.pack = nil
	}
	if w.pending != nil {
		chunks.Put((*[sealedChunkBytes]byte)(w.pending[:sealedChunkBytes]))
		w.pending = nil
	}
}

// Store appends all that fill writes as one extent.
func (p *Set) Store(fill func(io.Writer) error) (Extent, error) {
	w := Writer{Set: p}
	defer w.Discard()
	if err := fill(&w); err != nil {
		return Extent{}, err
	}
	return w.Keep()
}
