// Package pull reads what a function writes.
package pull

import (
	"cmp"
	"io"
	"iter"
)

// Reader runs write only as far as its output has been read, and never beside the reader, so
// that the two can share state. Its error ends the reading. Close ends it with io.ErrClosedPipe.
func Reader(write func(io.Writer) error) io.ReadCloser {
	r := &reader{}
	r.next, r.stop = iter.Pull(func(yield func([]byte) bool) {
		r.err = cmp.Or(write(&writer{yield: yield}), io.EOF)
	})
	return r
}

type reader struct {
	next func() ([]byte, bool)
	stop func()
	rest []byte
	err  error
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.rest) == 0 {
		var more bool
		if r.rest, more = r.next(); !more {
			return 0, cmp.Or(r.err, io.ErrClosedPipe)
		}
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

func (r *reader) Close() error {
	r.stop()
	return nil
}

type writer struct {
	yield  func([]byte) bool
	closed bool
}

func (w *writer) Write(p []byte) (int, error) {
	w.closed = w.closed || !w.yield(p)
	if w.closed {
		return 0, io.ErrClosedPipe
	}
	return len(p), nil
}
