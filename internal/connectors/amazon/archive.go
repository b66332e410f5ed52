package amazon

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"pdpp/internal/connectors/format/textfile"
)

// Members are streamed, never unpacked, and archive/zip refuses one that
// outgrows its declared size. So the limits can be checked before reading any.
const (
	maxExpandedSize = 512 << 20
	maxHistories    = 100
)

func isOrderHistory(name string) bool {
	base := strings.ToLower(path.Base(strings.ReplaceAll(name, `\`, "/")))
	return strings.HasSuffix(base, ".csv") && (strings.HasPrefix(base, "retail.orderhistory") || strings.HasPrefix(base, "order history"))
}

// archives holds the zips that a run has open.
type archives struct {
	open    []*zip.ReadCloser
	notices []string
}

func (a *archives) close() {
	for _, archive := range a.open {
		_ = archive.Close() // only read from
	}
}

// expand replaces each zip with its order histories. One that is unusable
// becomes a file that fails to open, to be reported like any other.
func (a *archives) expand(found []textfile.File) []textfile.File {
	var files []textfile.File
	for _, file := range found {
		if !isZip(file) {
			files = append(files, file)
			continue
		}
		members, err := a.histories(file)
		if err != nil {
			file.Open = func() (io.ReadCloser, error) { return nil, err }
			members = []textfile.File{file}
		}
		files = append(files, members...)
	}
	return files
}

func isZip(file textfile.File) bool {
	content, err := file.Open()
	if err != nil {
		return false
	}
	defer content.Close()
	head, _ := io.ReadAll(io.LimitReader(content, 16<<10)) // reading it as text reports the error
	format, _ := textfile.Sniff(head)
	return format == textfile.Zip
}

func (a *archives) histories(file textfile.File) ([]textfile.File, error) {
	archive, err := zip.OpenReader(file.Path)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return nil, damaged(file.Name, err)
	}
	a.open = append(a.open, archive)
	var members []textfile.File
	var expanded uint64
	others := 0
	for _, member := range archive.File {
		if !isOrderHistory(member.Name) {
			if !member.FileInfo().IsDir() && !strings.HasPrefix(member.Name, "__MACOSX/") {
				others++
			}
			continue
		}
		if expanded += min(member.UncompressedSize64, maxExpandedSize+1); expanded > maxExpandedSize || len(members) == maxHistories {
			return nil, textfile.Errorf(textfile.CodeTooLarge, "%s holds more than %d MiB or %d files of order history: if it is genuine, unpack it and name the folder",
				file.Name, maxExpandedSize>>20, maxHistories)
		}
		members = append(members, memberFile(file.Name, member))
	}
	if len(members) == 0 {
		return nil, textfile.Errorf(textfile.CodeWrongFormat, `%s holds no Retail.OrderHistory.*.csv or Order History.csv: `+
			`choose "Your Orders" on Amazon's Request My Data page and use that zip`, file.Name)
	}
	if others > 0 {
		a.notices = append(a.notices, fmt.Sprintf("%s: only the order history was imported; other files left out: %d", file.Name, others))
	}
	return members, nil
}

func memberFile(archive string, member *zip.File) textfile.File {
	name := archive + "/" + member.Name
	return textfile.File{Name: name, Size: int64(member.UncompressedSize64), Open: func() (io.ReadCloser, error) {
		const encrypted = 1
		if member.Flags&encrypted != 0 {
			return nil, textfile.Errorf(textfile.CodeUnreadable, "%s needs a password: unpack the zip and name the folder", name)
		}
		content, err := member.Open()
		if err != nil {
			return nil, damaged(name, err)
		}
		return memberReader{content, name}, nil
	}}
}

// memberReader gives decompression errors a code.
type memberReader struct {
	io.ReadCloser
	name string
}

func (r memberReader) Read(p []byte) (int, error) {
	n, err := r.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(r.name, err)
	}
	return n, err
}

func damaged(name string, cause error) error {
	return textfile.Errorf(textfile.CodeMalformed, "%s is damaged or cut short (%v): download it again", name, cause)
}
