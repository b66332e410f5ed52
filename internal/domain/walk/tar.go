package walk

import (
	"archive/tar"
	"bytes"
	"errors"
	"io"
	"strings"
)

func isTar(head []byte) bool {
	const magicAt = 257
	return len(head) >= 512 && (bytes.HasPrefix(head[magicAt:], []byte("ustar\x00")) || bytes.HasPrefix(head[magicAt:], []byte("ustar  \x00")))
}

// tar reads the archive once from start to end, noting where each member lies.
func (w *Walker) tar(f File) error {
	var at *shelved
	var rereads *cursors
	if f.openAt != nil {
		at = w.shelve(f)
		defer at.Close()
	} else {
		rereads = &cursors{open: f.open}
		w.closers = append(w.closers, rereads)
	}
	in := &counter{Reader: f.live, stopped: w.stopped}
	for archive := tar.NewReader(in); ; {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// A compressed archive's checksum follows its last member.
			if _, err = io.Copy(io.Discard, in); err == nil {
				return nil
			}
		}
		if err != nil && !errors.Is(err, tar.ErrInsecurePath) {
			return w.refuse(f, err)
		}
		name, err := memberName(f.Name, strings.ToValidUTF8(header.Name, "\ufffd"))
		if err != nil {
			return w.refuse(f, err)
		}
		member, offset := f.member(name, header.Size), in.count
		if at != nil {
			member = member.backedBy(io.NewSectionReader(whole{at}, offset, header.Size))
		} else {
			member.inStream, member.compressed = true, true
			member.open = func() (io.ReadCloser, error) { return rereads.section(offset, header.Size) }
		}
		switch {
		case header.Typeflag == tar.TypeDir, header.Typeflag == tar.TypeXGlobalHeader, name == "", isClutter(name):
		case header.Typeflag != tar.TypeReg || isSparse(header):
			err = w.refuse(member, notAFile(member.Name))
		default:
			err = w.examineOpen(member, archive)
		}
		if err != nil {
			return err
		}
	}
}

func isSparse(header *tar.Header) bool {
	for key := range header.PAXRecords {
		if strings.HasPrefix(key, "GNU.sparse.") {
			return true
		}
	}
	return false
}

// whole takes the end of an archive within a member for damage.
type whole struct{ io.ReaderAt }

func (r whole) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.ReaderAt.ReadAt(p, offset)
	if n < len(p) && errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// counter counts the bytes read, and gives up when the walk is cancelled.
type counter struct {
	io.Reader
	count   int64
	stopped func() error
}

func (c *counter) Read(p []byte) (int, error) {
	if c.stopped != nil {
		if err := c.stopped(); err != nil {
			return 0, err
		}
	}
	n, err := c.Reader.Read(p)
	c.count += int64(n)
	return n, err
}

// maxCursors is how many times each member can be read in turn without starting over.
const maxCursors = 3

// cursors reads parts of a stream that cannot seek. It keeps its readers where
// they stopped, so that reading members in order decompresses the stream once.
type cursors struct {
	open func() (io.ReadCloser, error)
	idle []*cursor
}

type cursor struct {
	counter
	io.Closer
}

func (c *cursors) section(offset, size int64) (io.ReadCloser, error) {
	at := c.take(offset)
	if at == nil {
		content, err := c.open()
		if err != nil {
			return nil, err
		}
		at = &cursor{counter{Reader: content}, content}
	}
	if _, err := io.CopyN(io.Discard, &exactly{at, offset - at.count}, offset-at.count); err != nil {
		_ = at.Close() // only read from
		return nil, err
	}
	return &release{Reader: &exactly{at, size}, done: func() { c.put(at) }}, nil
}

// take returns the idle cursor that is nearest before offset, if any is.
func (c *cursors) take(offset int64) (nearest *cursor) {
	index := 0
	for i, at := range c.idle {
		if at.count <= offset && (nearest == nil || at.count > nearest.count) {
			nearest, index = at, i
		}
	}
	if nearest != nil {
		c.idle = append(c.idle[:index], c.idle[index+1:]...)
	}
	return nearest
}

func (c *cursors) put(at *cursor) {
	if c.idle = append(c.idle, at); len(c.idle) > maxCursors {
		_ = c.idle[0].Close() // only read from
		c.idle = c.idle[1:]
	}
}

func (c *cursors) Close() (err error) {
	for _, at := range c.idle {
		err = errors.Join(err, at.Close())
	}
	c.idle = nil
	return err
}

// exactly reads that many bytes, and takes an earlier end for damage.
type exactly struct {
	from io.Reader
	left int64
}

func (r *exactly) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	n, err := r.from.Read(p[:min(int64(len(p)), r.left)])
	if r.left -= int64(n); r.left == 0 {
		err = nil
	} else if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}
