// Package packfile keeps blobs end to end in a few large files, sealed in chunks.
package packfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/disk"
	"pdpp/internal/store/seal"
)

// Dir is the name of the folder of packs in a connection's directory.
const Dir = "packs"

// A pack is blobs end to end, each as chunks that are sealed one by one, so that
// a range needs only its own. They are not compressed: most attachments already are.
const (
	ChunkBytes       = 64 << 10
	sealedChunkBytes = ChunkBytes + seal.BlockOverhead
	// fullPackBytes is the size past which a pack takes no further blob.
	fullPackBytes = 512 << 20
	hastenBytes   = 1 << 20
)

// Extent is where a blob lies. Packs count from 1, and 0 means that its content was lost.
type Extent struct {
	Pack   int   `json:"pack"`
	Offset int64 `json:"offset"`
	Size   int64 `json:"size"`
}

// End returns the offset just past the blob's last chunk.
func (e Extent) End() int64 {
	return e.Offset + e.Size + (e.Size+ChunkBytes-1)/ChunkBytes*seal.BlockOverhead
}

// Set is the packs of one generation. Their names begin with its fingerprint.
type Set struct {
	blockfile.Sealer
	fs  disk.FS
	Dir string

	mu  sync.Mutex
	all []*pack
	// created is set until the folder has been synced after a new pack.
	created bool
}

type pack struct {
	number int
	file   disk.File
	// end is where the next blob goes. A pack has one writer at a time.
	end          int64
	taken, dirty bool
	// hastened is up to where the disk has been asked to write.
	hastened int64
}

// Open returns the packs in dir, whose committed lengths are given. It touches no file.
func Open(files disk.FS, dir string, with blockfile.Sealer, lengths []int64) *Set {
	p := &Set{Sealer: with, fs: files, Dir: dir}
	for i, length := range lengths {
		p.all = append(p.all, &pack{number: i + 1, end: length, hastened: length})
	}
	return p
}

// Prefix returns how the names of a key's packs begin.
func Prefix(key *seal.BlockKey) string { return fmt.Sprintf("%016x-", key.Fingerprint()) }

func (p *Set) path(number int) string {
	return filepath.Join(p.Dir, fmt.Sprint(Prefix(p.Key), number))
}

// take lends a pack to one writer, who returns it with release.
func (p *Set) take() (*pack, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var free *pack
	for _, candidate := range p.all {
		if !candidate.taken && candidate.end < fullPackBytes && p.whole(candidate) {
			free = candidate
			break
		}
	}
	if free == nil {
		free = &pack{number: len(p.all) + 1}
		p.all = append(p.all, free)
	}
	if free.file == nil {
		if os.Mkdir(p.Dir, 0o700) == nil {
			if err := p.fs.SyncDir(filepath.Dir(p.Dir)); err != nil {
				_ = os.Remove(p.Dir) // so that the next try makes and syncs it again
				return nil, boltfile.WriteError(err)
			}
		}
		file, err := p.fs.OpenFile(p.path(free.number), os.O_CREATE)
		if err != nil {
			return nil, boltfile.WriteError(err)
		}
		free.file, p.created = file, true
	}
	free.taken = true
	return free, nil
}

// whole reports whether a pack's file holds all that it should. One that does not may
// only be away, and whatever was added in its place would go when it is put back.
func (p *Set) whole(one *pack) bool {
	if one.file != nil || one.end == 0 {
		return true
	}
	info, err := os.Stat(p.path(one.number))
	return err == nil && info.Size() >= one.end
}

// release keeps what was written up to end, and gives back the room of the rest.
func (p *Set) release(taken *pack, end int64) {
	if end == taken.end {
		_ = taken.file.Truncate(end)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	taken.dirty = taken.dirty || end != taken.end
	taken.end, taken.taken = end, false
}

// Sync makes the blobs released so far durable. It must not be tried again after
// a failure: the system may have dropped the pages, and would then report success.
func (p *Set) Sync() error {
	p.mu.Lock()
	var dirty []*pack
	for _, one := range p.all {
		if one.dirty {
			dirty, one.dirty = append(dirty, one), false
		}
	}
	created := p.created
	p.created = false
	p.mu.Unlock()
	var err error
	for _, one := range dirty {
		err = errors.Join(err, one.file.Sync())
	}
	if created {
		err = errors.Join(err, p.fs.SyncDir(p.Dir))
	}
	return err
}

// Trim gives back the room of blobs that were never committed. No upload may be under way.
func (p *Set) Trim() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for number := 1; ; number++ {
		info, err := os.Stat(p.path(number))
		switch {
		case number > len(p.all) && err != nil:
			return
		case number > len(p.all):
			_ = os.Remove(p.path(number))
		case err == nil && info.Size() > p.all[number-1].end:
			_ = os.Truncate(p.path(number), p.all[number-1].end)
		}
	}
}

// Strangers returns the names in the folder that are not packs of this generation.
func (p *Set) Strangers() (names []string) {
	entries, _ := os.ReadDir(p.Dir)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), Prefix(p.Key)) {
			names = append(names, entry.Name())
		}
	}
	return names
}

// Close closes the packs' files.
func (p *Set) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, one := range p.all {
		if one.file != nil {
			_ = one.file.Close()
		}
	}
}

// Writer appends one blob. It takes a pack only once it has a chunk to write.
type Writer struct {
	Set  *Set
	pack *pack
	Extent
	// pending is the start of the next chunk.
	pending []byte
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

var chunks = sync.Pool{New: func() any { return new([sealedChunkBytes]byte) }}

func (w *Writer) flush() (err error) {
	if w.pack == nil {
		if w.pack, err = w.Set.take(); err != nil {
			return err
		}
		w.Pack, w.Offset = w.pack.number, w.pack.end
	}
	if len(w.pending) == 0 {
		return nil
	}
	at, room := w.End(), chunks.Get().(*[sealedChunkBytes]byte)
	defer chunks.Put(room)
	sealed := w.Set.Key.Seal(room[:0], w.pending, w.Set.Bound(blockfile.Address{Kind: blockfile.Pack, Group: uint64(w.Pack), Place: uint64(at)}))
	if _, err := w.pack.file.WriteAt(sealed, at); err != nil {
		return boltfile.WriteError(err)
	}
	w.Size, w.pending = w.Size+int64(len(w.pending)), w.pending[:0]
	// A commit syncs the packs while every other write waits.
	if upTo := w.End() &^ (hastenBytes - 1); upTo > w.pack.hastened {
		w.pack.file.Hasten(w.pack.hastened, upTo-w.pack.hastened)
		w.pack.hastened = upTo
	}
	return nil
}

// Keep ends the blob, which the packs' next sync makes durable.
func (w *Writer) Keep() (Extent, error) {
	if err := w.flush(); err != nil {
		return Extent{}, err
	}
	w.Set.release(w.pack, w.End())
	w.pack = nil
	return w.Extent, nil
}

// Discard ends the blob, unless it was kept.
func (w *Writer) Discard() {
	if w.pack != nil {
		w.Set.release(w.pack, w.Offset)
		w.pack = nil
	}
	if w.pending != nil {
		chunks.Put((*[sealedChunkBytes]byte)(w.pending[:sealedChunkBytes]))
		w.pending = nil
	}
}

// ErrDamaged means that a blob is missing or does not open.
const ErrDamaged = boltfile.Damage("its content is damaged")

// packReader reads one blob, through a descriptor of its own.
type packReader struct {
	blockfile.Sealer
	Extent
	file interface {
		io.ReaderAt
		io.Closer
	}
	// plain is the chunk that begins at start.
	plain, sealed []byte
	start         int64
}

// Reader opens a blob.
func (p *Set) Reader(at Extent) (*packReader, error) {
	file, err := os.Open(p.path(at.Pack))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, ErrDamaged
	} else if err != nil {
		return nil, boltfile.ReadError(err)
	}
	return &packReader{Sealer: p.Sealer, Extent: at, file: file}, nil
}

func (r *packReader) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) && offset < r.Size {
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

func (r *packReader) load(start int64) error {
	at, size := r.Offset+start/ChunkBytes*sealedChunkBytes, min(r.Size-start, ChunkBytes)+seal.BlockOverhead
	if r.sealed == nil {
		r.sealed = make([]byte, min(r.Size, ChunkBytes)+seal.BlockOverhead)
	}
	_, err := r.file.ReadAt(r.sealed[:size], at)
	if err != nil && !errors.Is(err, io.EOF) {
		return boltfile.ReadError(err)
	}
	r.plain, r.start = r.plain[:0], start
	if err == nil {
		r.plain, err = r.Key.Open(r.plain, r.sealed[:size], r.Bound(blockfile.Address{Kind: blockfile.Pack, Group: uint64(r.Pack), Place: uint64(at)}))
	}
	if err != nil {
		r.plain = nil
		return ErrDamaged
	}
	return nil
}

func (r *packReader) Close() error { return r.file.Close() }
