package walk

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"errors"
	"io"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"
	"golang.org/x/text/encoding/charmap"
)

const (
	// maxDirectory bounds the list of a zip's members, which is held in memory.
	// It has room for about 300,000.
	maxDirectory = 48 << 20

	methodBzip2   = 12
	flagEncrypted = 1
)

func isZip(head []byte) bool {
	return bytes.HasPrefix(head, []byte("PK\x03\x04")) || bytes.HasPrefix(head, []byte("PK\x05\x06"))
}

func (w *Walker) zip(f File) error {
	content := w.shelve(f)
	defer content.Close()
	archive, err := openZip(f, content)
	if err != nil {
		return w.refuse(f, err)
	}
	if f.Document = documentType(archive); f.Document != "" {
		f.live = io.NewSectionReader(content, 0, f.Size)
		return w.visit(f)
	}
	names, err := w.checkMembers(f, archive)
	if err != nil {
		return w.refuse(f, err)
	}
	for i, entry := range archive.File {
		if entry.FileInfo().IsDir() || names[i] == "" || isClutter(names[i]) {
			continue
		}
		if err := w.zipMember(f.member(names[i], int64(entry.UncompressedSize64)), entry); err != nil {
			return err
		}
	}
	return nil
}

func openZip(f File, content io.ReaderAt) (*zip.Reader, error) {
	limited := &directoryLimit{ReaderAt: content, name: f.Name, left: maxDirectory}
	archive, err := zip.NewReader(limited, f.Size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, err
	}
	limited.lifted = true
	archive.RegisterDecompressor(zip.Deflate, inflate)
	archive.RegisterDecompressor(methodBzip2, func(r io.Reader) io.ReadCloser { return io.NopCloser(bzip2.NewReader(r)) })
	return archive, nil
}

type directoryLimit struct {
	io.ReaderAt
	name   string
	left   int
	lifted bool
}

func (r *directoryLimit) ReadAt(p []byte, offset int64) (int, error) {
	if !r.lifted {
		if r.left -= len(p); r.left < 0 {
			return 0, errorf(TooLarge, "%s lists too many files, in more than %d MiB: unpack it and name the folder", r.name, maxDirectory>>20)
		}
	}
	return r.ReaderAt.ReadAt(p, offset)
}

// checkMembers can apply the limits before anything is read, because archive/zip
// refuses a member that outgrows its declared size.
func (w *Walker) checkMembers(f File, archive *zip.Reader) (names []string, err error) {
	total := int64(0)
	for _, entry := range archive.File {
		name := entry.Name
		if !utf8.ValidString(name) {
			name, _ = charmap.CodePage437.NewDecoder().String(name) // every byte is a character
		}
		if name, err = memberName(f.Name, name); err != nil {
			return nil, err
		}
		names = append(names, name)
		if total += int64(min(entry.UncompressedSize64, 1<<60)); total > allowanceFor(f.Size) {
			return nil, bomb(f.Name)
		}
	}
	return names, w.spend(f, total)
}

func (w *Walker) zipMember(f File, entry *zip.File) error {
	f.open, f.compressed = entry.Open, entry.Method != zip.Store
	switch {
	case !entry.Mode().IsRegular():
		return w.refuse(f, notAFile(f.Name))
	case entry.Flags&flagEncrypted != 0:
		return w.refuse(f, errorf(Unreadable, "%s needs a password: unpack the zip and name the folder", f.Name))
	case entry.Method != zip.Store && entry.Method != zip.Deflate && entry.Method != methodBzip2:
		return w.refuse(f, errorf(Unreadable, "%s is packed by a rare method (number %d): unpack the zip and name the folder", f.Name, entry.Method))
	case f.Size > allowanceFor(int64(min(entry.CompressedSize64, 1<<50))):
		return w.refuse(f, bomb(f.Name))
	}
	return w.examine(f)
}

func notAFile(name string) *Error {
	return errorf(NotRegular, "%s is a link or another special file, which is not read from an archive", name)
}

// documentType recognises the formats that are a zip by their own design.
func documentType(archive *zip.Reader) string {
	found := ""
	for _, entry := range archive.File {
		switch strings.ToLower(entry.Name) {
		case "xl/workbook.xml":
			return "xlsx"
		case "xl/workbook.bin":
			return "xlsb"
		case "word/document.xml":
			return "docx"
		case "ppt/presentation.xml":
			return "pptx"
		case "androidmanifest.xml", "meta-inf/manifest.mf":
			return "jar"
		case "index/document.iwa":
			return "iwork"
		case "meta-inf/container.xml":
			return "epub"
		case "[content_types].xml", "meta-inf/manifest.xml":
			found = "office"
		}
	}
	return found
}

// inflaters spares a new window for each of an archive's many small members.
var inflaters = sync.Pool{New: func() any {
	return &inflater{ReadCloser: flate.NewReader(nil), in: bufio.NewReaderSize(nil, 32<<10)}
}}

type inflater struct {
	io.ReadCloser
	in *bufio.Reader
}

func inflate(compressed io.Reader) io.ReadCloser {
	r := inflaters.Get().(*inflater)
	r.in.Reset(compressed)
	_ = r.ReadCloser.(flate.Resetter).Reset(r.in, nil) // never fails
	return &release{Reader: r, done: func() { inflaters.Put(r) }}
}

// release calls done on the first Close.
type release struct {
	io.Reader
	done func()
}

func (r *release) Close() error {
	if r.done != nil {
		r.done()
		r.Reader, r.done = strings.NewReader(""), nil
	}
	return nil
}
