package walk

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"path"
	"strings"

	"github.com/klauspost/compress/gzip"
)

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte("\x1f\x8b\x08")) }

// gzip enters a compressed tar, and otherwise examines what the file was before it was compressed.
func (w *Walker) gzip(outer File) error {
	expanded, err := gunzip(outer.Name, outer.live)
	if err != nil {
		return w.refuse(outer, err)
	}
	content := &charged{expanded, outer}
	f, reopen := outer, outer.open
	f.Path, f.openAt, f.compressed = "", nil, true
	f.open = func() (io.ReadCloser, error) {
		raw, err := reopen()
		if err != nil {
			return nil, err
		}
		expanded, err := gunzip(outer.Name, raw)
		if err != nil {
			return nil, errors.Join(err, raw.Close())
		}
		return &release{Reader: expanded, done: func() { _ = raw.Close() }}, nil // only read from
	}
	if f.Head, err = readHead(content, HeadSize); err != nil {
		return w.refuse(outer, err)
	}
	f.live = io.MultiReader(bytes.NewReader(f.Head), content)
	if isTar(f.Head) {
		return w.tar(f)
	}
	// Only reading it through tells its size. One that is cut short is still
	// visited, since whoever reads it meets the same error after the same bytes.
	f.Size, err = io.Copy(io.Discard, &counter{Reader: f.live, stopped: w.stopped})
	if _, coded := errors.AsType[*Error](err); coded {
		return w.refuse(outer, err)
	}
	if extension := path.Ext(f.Name); strings.EqualFold(extension, ".gz") {
		f.Name = strings.TrimSuffix(f.Name, extension)
	}
	f.depth++
	return w.examine(f)
}

// expanding refuses a stream as soon as it outgrows what it has consumed.
type expanding struct {
	name string
	in   counter
	out  counter
}

func gunzip(name string, compressed io.Reader) (*expanding, error) {
	r := &expanding{name: name, in: counter{Reader: compressed}}
	expanded, err := gzip.NewReader(bufio.NewReaderSize(&r.in, 64<<10))
	r.out.Reader = expanded
	return r, err
}

func (r *expanding) Read(p []byte) (int, error) {
	if r.out.count > allowanceFor(r.in.count) {
		return 0, bomb(r.name)
	}
	return r.out.Read(p)
}

// charged spends the outermost archive's allowance on what it reads.
type charged struct {
	io.Reader
	file File
}

func (r *charged) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if over := r.file.walker.spend(r.file, int64(n)); over != nil {
		return n, over
	}
	return n, err
}
