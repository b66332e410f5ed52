package packfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/seal"
)

// ErrDamaged means that a blob is missing or does not open.
const ErrDamaged = boltfile.Damage("its content is damaged")

// Content is what a row's blob is stored as: its bytes, or an original's recipe.
type Content struct {
	BlobReader
	Size int64
}

// WriteTo copies the content.
func (c Content) WriteTo(w io.Writer) (int64, error) {
	return io.CopyBuffer(w, io.NewSectionReader(c, 0, c.Size), make([]byte, min(c.Size, ChunkBytes-1)+1))
}

type inMemory struct{ *bytes.Reader }

func (inMemory) Close() error { return nil }

// Content opens a row's blob.
func (p *Set) Content(row Row) (Content, error) {
	if row.Members == 0 {
		reader, err := p.reader(row.Extent)
		if err != nil {
			return Content{}, err
		}
		return Content{reader, row.Stored}, nil
	}
	group, err := p.group(row.Extent)
	if err != nil {
		return Content{}, err
	}
	if row.Start < 0 || row.Length < 0 || row.Length > int64(len(group))-row.Start {
		return Content{}, ErrDamaged
	}
	return Content{inMemory{bytes.NewReader(group[row.Start:][:row.Length])}, row.Length}, nil
}

// extentReader reads one extent, through a descriptor of its own.
type extentReader struct {
	Extent
	file BlobReader
	key  *seal.BlockKey
	// place returns what the chunk that begins at start, and lies at offset, is bound to.
	place func(start, offset int64) []byte
	// plain is the chunk that begins at start.
	plain, sealed []byte
	start         int64
}

func newExtentReader(at Extent, file BlobReader) *extentReader {
	return &extentReader{Extent: at, file: file, key: seal.NewBlockKey(at.Key), place: func(start, _ int64) []byte { return chunkPlace(start) }}
}

func (p *Set) reader(at Extent) (*extentReader, error) {
	if at.Lost() || at.Stored < 0 {
		return nil, ErrDamaged
	}
	name := at.File
	if name == "" {
		name = fmt.Sprint(Prefix(p.Key), at.Pack)
	}
	file, err := os.Open(p.path(name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrDamaged
	} else if err != nil {
		return nil, boltfile.ReadError(err)
	}
	if at.File != "" {
		return newExtentReader(at, file), nil
	}
	place := func(_, offset int64) []byte {
		return p.Bound(blockfile.Address{Kind: blockfile.Pack, Group: uint64(at.Pack), Place: uint64(offset)})
	}
	return &extentReader{Extent: at, file: file, key: p.Key, place: place}, nil
}

func (r *extentReader) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) && offset < r.Stored {
		if start := offset - offset%ChunkBytes; r.plain == nil || start != r.start {
			if err := r.load(start); err != nil {
				return n, err
			}
		}
		copied := copy(p[n:], r.plain[offset-r.start:])
		n, offset = n+copied, offset+int64(copied)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (r *extentReader) load(start int64) error {
	at, size := r.Offset+start/ChunkBytes*sealedChunkBytes, min(r.Stored-start, ChunkBytes)+seal.BlockOverhead
	if r.sealed == nil {
		r.sealed = make([]byte, min(r.Stored, ChunkBytes)+seal.BlockOverhead)
	}
	_, err := r.file.ReadAt(r.sealed[:size], at)
	if err != nil && !errors.Is(err, io.EOF) {
		return boltfile.ReadError(err)
	}
	r.plain, r.start = r.plain[:0], start
	if err == nil {
		r.plain, err = r.key.Open(r.plain, r.sealed[:size], r.place(start, at))
	}
	if err != nil {
		r.plain = nil
		return ErrDamaged
	}
	return nil
}

func (r *extentReader) Close() error { return r.file.Close() }
