package backupdir

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"io"

	"github.com/restic/chunker"

	"pdpp/internal/base/squeeze"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/packfile"
)

// A stream is cut where its content says, so that a change leaves the other chunks as they were.
// The references to its chunks are gathered into lists, which are chunks too, up to a single root.
const (
	minChunkBytes    = 8 << 10
	averageChunkBits = 15
	maxChunkBytes    = 256 << 10
	// polynomial may be the same for everyone, since a data file does not show where its chunks end.
	polynomial = chunker.Pol(0x3DA3358B4DC173)

	averageListLength = 32
	maxListLength     = 512
	maxDepth          = 16
)

// Tree leads to a stream.
type Tree struct {
	Size int64 `json:"size,omitempty"`
	// Root is a reference, to the stream's only chunk if Depth is 0. An empty stream has none.
	Root  []byte `json:"root,omitempty"`
	Depth int    `json:"depth,omitempty"`
}

// ref is the reference to a chunk, which is compressed and then sealed.
type ref struct {
	sum [sha256.Size]byte
	at  packfile.Extent
}

func (r ref) appendTo(out []byte) []byte {
	return r.at.AppendTo(blockfile.AppendString(out, string(r.sum[:])))
}

var errBadTree = errors.New("a list of chunks is malformed")

// walk visits every reference of a tree, a list's before those in it.
func (f *Folder) walk(tree Tree, visit func(r ref, isList bool) error) error {
	if tree.Depth < 0 || tree.Depth > maxDepth {
		return errBadTree
	}
	return f.walkList(tree.Root, tree.Depth, visit)
}

func (f *Folder) walkList(list []byte, depth int, visit func(ref, bool) error) error {
	for d := (blockfile.Decoder{Rest: list}); len(d.Rest) > 0; {
		var r ref
		copy(r.sum[:], d.Text())
		r.at = packfile.DecodeExtent(&d)
		if d.Bad {
			return errBadTree
		}
		if err := visit(r, depth > 0); err != nil {
			return err
		} else if depth == 0 {
			continue
		}
		below, err := f.chunk(r)
		if err == nil {
			err = f.walkList(below, depth-1, visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *Folder) chunk(r ref) ([]byte, error) {
	if r.at.Stored > 2*maxChunkBytes {
		return nil, errBadTree
	}
	compressed := bytes.NewBuffer(make([]byte, 0, r.at.Stored))
	if err := f.Copy(compressed, r.at, packfile.Member{}); err != nil {
		return nil, err
	}
	chunk, err := squeeze.Expand(nil, compressed.Bytes())
	if err != nil || len(chunk) == 0 || len(chunk) > maxChunkBytes || sha256.Sum256(chunk) != r.sum {
		return nil, damagedData(r.at.File, nil)
	}
	return chunk, nil
}

// WriteTree writes a stream, and never more than its size.
func (f *Folder) WriteTree(w io.Writer, tree Tree) error {
	left := tree.Size
	err := f.walk(tree, func(r ref, isList bool) error {
		if isList {
			return nil
		}
		chunk, err := f.chunk(r)
		if left -= int64(len(chunk)); err != nil || left < 0 {
			return cmp.Or(err, errBadTree)
		}
		_, err = w.Write(chunk)
		return err
	})
	if err == nil && left != 0 {
		return errBadTree
	}
	return err
}

// treeWriter makes a tree of what is written to it.
type treeWriter struct {
	store   func(chunk []byte) (ref, error)
	cutter  *chunker.BaseChunker
	pending []byte
	size    int64
	// lists has the references at each depth that are in no stored list yet.
	lists [][]ref
}

func newTreeWriter(store func([]byte) (ref, error)) *treeWriter {
	cutter := chunker.NewBase(polynomial, chunker.WithBaseAverageBits(averageChunkBits), chunker.WithBaseBoundaries(minChunkBytes, maxChunkBytes))
	return &treeWriter{store: store, cutter: cutter}
}

func (t *treeWriter) Write(p []byte) (int, error) {
	t.size += int64(len(p))
	for rest := p; len(rest) > 0; {
		cut := t.cutter.NextSplitPoint(rest)
		if cut < 0 {
			t.pending = append(t.pending, rest...)
			break
		}
		t.pending, rest = append(t.pending, rest[:cut]...), rest[cut:]
		if err := t.add(t.pending, 0); err != nil {
			return 0, err
		}
		t.pending = t.pending[:0]
	}
	return len(p), nil
}

func (t *treeWriter) add(chunk []byte, depth int) error {
	r, err := t.store(chunk)
	if err != nil {
		return err
	}
	if depth == len(t.lists) {
		t.lists = append(t.lists, nil)
	}
	t.lists[depth] = append(t.lists[depth], r)
	// A list of at least four keeps the tree shallow, even if every chunk is the same.
	if length := len(t.lists[depth]); length >= 4 && r.sum[0]%averageListLength == 0 || length == maxListLength {
		return t.endList(depth)
	}
	return nil
}

func (t *treeWriter) endList(depth int) error {
	var list []byte
	for _, r := range t.lists[depth] {
		list = r.appendTo(list)
	}
	t.lists[depth] = nil
	if list == nil {
		return nil
	}
	return t.add(list, depth+1)
}

func (t *treeWriter) finish() (Tree, error) {
	if len(t.pending) > 0 {
		if err := t.add(t.pending, 0); err != nil {
			return Tree{}, err
		}
	}
	for depth := 0; depth < len(t.lists); depth++ {
		if top := t.lists[depth]; depth == len(t.lists)-1 && len(top) == 1 {
			return Tree{Size: t.size, Root: top[0].appendTo(nil), Depth: depth}, nil
		}
		if err := t.endList(depth); err != nil {
			return Tree{}, err
		}
	}
	return Tree{}, nil
}
