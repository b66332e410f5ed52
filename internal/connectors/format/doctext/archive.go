package doctext

import (
	"archive/zip"
	"bufio"
	"bytes"
	"cmp"
	"context"
	"io"
	"path"
	"slices"
	"strings"
)

// The limits on the XML of one document. A mark is a tag or an attribute, each
// of which can cost a parser a hundred bytes.
const (
	maxXMLBytes = 48 << 20
	maxXMLMarks = 2 << 20
)

// archive is an office file's parts, and how much more of them may be read.
type archive struct {
	ctx                  context.Context
	files                []*zip.File
	bytesLeft, marksLeft int
}

// find returns the parts that match a pattern, with slide2 before slide10.
func (a *archive) find(pattern string) (parts []*zip.File) {
	for _, part := range a.files {
		if matches, _ := path.Match(pattern, strings.ReplaceAll(part.Name, `\`, "/")); matches {
			parts = append(parts, part)
		}
	}
	slices.SortFunc(parts, func(x, y *zip.File) int { return cmp.Or(len(x.Name)-len(y.Name), strings.Compare(x.Name, y.Name)) })
	return parts
}

func (a *archive) read(part *zip.File, use func(io.Reader) error) error {
	content, err := part.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	return use(meter{a, content})
}

// checkXML counts a part against the limits, unless it is a picture or the like.
// It goes by content, since a workbook may give a sheet any name.
func (a *archive) checkXML(part *zip.File) error {
	return a.read(part, func(content io.Reader) error {
		buffered := bufio.NewReaderSize(content, 64)
		if start, _ := buffered.Peek(64); slices.ContainsFunc(start, func(b byte) bool { return b < '\t' }) {
			return nil // no XML parser gets past such a byte
		}
		_, err := io.Copy(io.Discard, buffered)
		return err
	})
}

// isEncrypted reports whether an OpenDocument file's manifest says so.
func (a *archive) isEncrypted() (encrypted bool) {
	for _, part := range a.find("META-INF/manifest.xml") {
		_ = a.read(part, func(content io.Reader) error { // any damage shows in the other parts
			manifest, err := io.ReadAll(io.LimitReader(content, 1<<20))
			encrypted = bytes.Contains(manifest, []byte(":encryption-data"))
			return err
		})
	}
	return encrypted
}

// meter fails once its archive is past a limit.
type meter struct {
	*archive
	content io.Reader
}

func (m meter) Read(p []byte) (int, error) {
	n, err := m.content.Read(p)
	m.bytesLeft -= n
	m.marksLeft -= bytes.Count(p[:n], []byte("<")) + bytes.Count(p[:n], []byte("="))
	if m.bytesLeft < 0 || m.marksLeft < 0 {
		return 0, ErrTooLarge
	}
	return n, cmp.Or(m.ctx.Err(), err)
}
