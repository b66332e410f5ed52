package walk

import (
	"errors"
	"io"

	"pdpp/internal/base/spool"
)

// File is a file on disk or a member of an archive.
type File struct {
	// Name is relative to the chosen folder, or starts with the base name of the
	// chosen file. An archive counts as a folder.
	Name string
	// Root is the chosen path that led here, and Where is the whole way from it.
	Root, Where string
	// Archive is the Where of the archive that holds it, if one does.
	Archive string
	// Path is empty unless the bytes lie on disk as they are.
	Path string
	// Chosen means that this is the very file that was named, gzipped or not.
	Chosen bool
	Size   int64
	// Head is the first [HeadSize] bytes.
	Head []byte
	// Document is the usual extension, such as "xlsx", of a zip that is really one document.
	Document string
	// Err says why the file or folder cannot be read.
	Err *Error

	walker *Walker
	origin *origin
	depth  int
	open   func() (io.ReadCloser, error)
	// openAt is nil unless the bytes can be read in any order.
	openAt func() (ReaderAt, error)
	// live is at the first byte, during the visit.
	live io.Reader

	inStream   bool
	compressed bool
}

// ReaderAt is a file's content, to be read in any order.
type ReaderAt interface {
	io.ReaderAt
	io.Closer
}

// Open starts at the first byte. Errors of opening and reading are an [*Error],
// and a file that changes meanwhile gives one in place of io.EOF. Members of a
// compressed tar are cheap to open only in the walk's order, unless they are kept.
func (f File) Open() (io.ReadCloser, error) {
	content, err := f.open()
	if err != nil {
		return nil, f.blame(err)
	}
	if f.compressed && f.Size > 4*aheadStep {
		content = readAhead(content)
	}
	return blamed{content, f}, nil
}

type blamed struct {
	io.ReadCloser
	file File
}

func (r blamed) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = r.file.blame(err)
	}
	return n, err
}

// OpenAt copies a compressed file to a sealed temporary one.
func (f File) OpenAt() (ReaderAt, error) {
	if f.openAt != nil {
		return f.openAt()
	}
	copied, err := spool.New(f.walker.TempDir)
	if err != nil {
		return nil, f.blame(err)
	}
	if err := f.copyTo(copied); err != nil {
		_ = copied.Close() // it has no name, so nothing is left
		return nil, err
	}
	return copied, nil
}

func (f File) copyTo(w io.Writer) error {
	content := f.live
	if content == nil {
		opened, err := f.Open()
		if err != nil {
			return err
		}
		defer opened.Close()
		content = opened
	}
	if _, err := io.Copy(w, content); err != nil {
		return f.blame(err)
	}
	return nil
}

// InStream reports whether opening the file means reading all that precedes it.
func (f File) InStream() bool { return f.inStream }

// Later returns the file as it may be held after its visit.
func (f File) Later() File {
	f.Head, f.live = nil, nil
	return f
}

// Keep is Later for a file that will be opened often or out of order. If that
// would be slow, it is copied to a sealed temporary file.
func (f File) Keep() (_ File, err error) {
	w := f.walker
	if !f.inStream {
		return f.Later(), nil
	}
	if w.kept == nil {
		if w.kept, err = spool.New(w.TempDir); err != nil {
			return f, f.blame(err)
		}
		w.closers = append(w.closers, w.kept)
	}
	start := w.kept.Size()
	if err := f.copyTo(w.kept); err != nil {
		return f, err
	}
	return f.Later().backedBy(io.NewSectionReader(w.kept, start, w.kept.Size()-start)), nil
}

func (f File) backedBy(content *io.SectionReader) File {
	f.inStream, f.compressed = false, false
	f.open = func() (io.ReadCloser, error) {
		return io.NopCloser(io.NewSectionReader(content, 0, content.Size())), nil
	}
	f.openAt = func() (ReaderAt, error) { return borrowed{content}, nil }
	return f
}

type borrowed struct{ io.ReaderAt }

func (borrowed) Close() error { return nil }

// shelved is an archive's content, opened when it is needed. A walk closes it on
// leaving, so that only the archives whose members are read later stay open.
type shelved struct {
	file    File
	content ReaderAt
}

func (w *Walker) shelve(f File) *shelved {
	s := &shelved{file: f}
	w.closers = append(w.closers, s)
	return s
}

func (s *shelved) ReadAt(p []byte, offset int64) (n int, err error) {
	if s.content == nil {
		content, err := s.file.OpenAt()
		s.file = s.file.Later()
		if err != nil {
			return 0, err
		}
		s.content = content
	}
	return s.content.ReadAt(p, offset)
}

func (s *shelved) Close() (err error) {
	if s.content != nil {
		err, s.content = s.content.Close(), nil
	}
	return err
}
