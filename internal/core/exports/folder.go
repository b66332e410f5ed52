package exports

import (
	"archive/tar"
	"archive/zip"
	"cmp"
	"encoding/json"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"time"

	"github.com/klauspost/compress/flate"

	"pdpp/internal/domain/exportformat"
	"pdpp/pkg/api"
)

// folder takes the files of an export, one at a time.
type folder interface{ add(file) error }

type file struct {
	// kind is "" for api.ExportPartFile.
	kind, name string
	modified   time.Time
	// size is 0 if it is not known, and write may then be called twice.
	size  int64
	write func(io.Writer) error
}

// Parts is a folder in the form of multipart/mixed, which unlike a zip can be read as it arrives.
type Parts struct{ out *multipart.Writer }

// NewParts returns a folder that is written to w.
func NewParts(w io.Writer) *Parts { return &Parts{multipart.NewWriter(w)} }

// MediaType names the boundary between the parts.
func (p *Parts) MediaType() string { return "multipart/mixed; boundary=" + p.out.Boundary() }

func (p *Parts) add(f file) error {
	params := map[string]string{"name": cmp.Or(f.kind, api.ExportPartFile)}
	if f.name != "" {
		params["filename"] = f.name
	}
	header := textproto.MIMEHeader{"Content-Disposition": {mime.FormatMediaType("attachment", params)}}
	if !f.modified.IsZero() {
		header.Set("Last-Modified", f.modified.UTC().Format(http.TimeFormat))
	}
	w, err := p.out.CreatePart(header)
	if err != nil {
		return err
	}
	return f.write(w)
}

func (p *Parts) close(report api.ExportReport) error {
	err := p.add(file{kind: api.ExportPartReport, write: func(w io.Writer) error { return json.NewEncoder(w).Encode(report) }})
	if err != nil {
		return err
	}
	return p.out.Close()
}

// maxMembers bounds a zip's list of members, which its writer and its readers hold in memory.
const maxMembers = 100_000

// archive is a folder in the form of a zip. Files past maxMembers go in one tar inside it.
type archive struct {
	out      *zip.Writer
	room     int
	overflow *tar.Writer
}

func newArchive(w io.Writer) *archive {
	a := &archive{out: zip.NewWriter(w), room: maxMembers}
	deflater, _ := flate.NewWriter(nil, flate.BestSpeed) // the level is valid
	a.out.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) {
		deflater.Reset(w)
		return deflater, nil
	})
	return a
}

func (a *archive) add(f file) error {
	// A zip's own times run from 1980 to 2107, and its extra ones to 2038.
	if year := f.modified.Year(); year <= 1980 || year >= 2038 {
		f.modified = time.Now()
	}
	if a.room == 0 {
		return a.addToOverflow(f)
	}
	a.room--
	w, err := a.create(f)
	if err != nil {
		return err
	}
	return f.write(w)
}

func (a *archive) create(f file) (io.Writer, error) {
	header := &zip.FileHeader{Name: f.name, Method: zip.Deflate, Modified: f.modified.Local()}
	header.SetMode(0o600)
	return a.out.CreateHeader(header)
}

func (a *archive) addToOverflow(f file) error {
	if a.overflow == nil {
		w, err := a.create(file{name: exportformat.Overflow, modified: time.Now()})
		if err != nil {
			return err
		}
		a.overflow = tar.NewWriter(w)
	}
	if f.size == 0 {
		if err := f.write((*byteCount)(&f.size)); err != nil {
			return err
		}
	}
	if err := a.overflow.WriteHeader(&tar.Header{Name: f.name, Size: f.size, Mode: 0o600, ModTime: f.modified}); err != nil {
		return err
	}
	return f.write(a.overflow)
}

// close ends the zip with files that are members of their own, however many went before.
func (a *archive) close(last ...file) error {
	if a.overflow != nil {
		if err := a.overflow.Close(); err != nil {
			return err
		}
	}
	a.room = len(last)
	for _, f := range last {
		if err := a.add(f); err != nil {
			return err
		}
	}
	return a.out.Close()
}

type byteCount int64

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}
