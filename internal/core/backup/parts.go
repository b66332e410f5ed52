package backup

import (
	"archive/tar"
	"errors"
	"io"
	"path"
	"strconv"
)

// A store's dump goes into an archive in parts, since tar needs each file's
// size beforehand and a store may be larger than any room to set it aside.
const (
	partsDir      = "store"
	partBytes     = 4 << 20
	endName       = "end"
	abandonedName = "abandoned"
)

func partName(id, last string) string { return path.Join(connectionsDir, id, partsDir, last) }

// partWriter makes a part of each write.
type partWriter struct {
	to    tarWriter
	id    string
	parts int
}

func (w *partWriter) Write(p []byte) (int, error) {
	w.parts++
	return len(p), w.to.add(bytesEntry(partName(w.id, strconv.Itoa(w.parts)), p))
}

// partReader joins the parts, starting within the first.
type partReader struct {
	archive *tar.Reader
	id      string
	part    int
	// last is the name of the entry that ended the parts.
	last string
}

func (r *partReader) Read(p []byte) (int, error) {
	for r.last == "" {
		if n, err := r.archive.Read(p); n > 0 {
			return n, nil
		} else if !errors.Is(err, io.EOF) {
			return 0, err
		}
		header, err := r.archive.Next()
		if err != nil {
			return 0, io.ErrUnexpectedEOF
		}
		if r.part++; header.Name != partName(r.id, strconv.Itoa(r.part)) {
			r.last = header.Name
		}
	}
	return 0, io.EOF
}
