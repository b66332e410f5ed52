package mbox

import (
	"archive/zip"
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"pdpp/internal/connectors/format/textfile"
	"pdpp/pkg/connector"
)

const wantMailbox = "a mailbox"

// mayHoldMail picks the files of a folder or archive that are worth opening.
// Thunderbird names a mailbox after its folder, so any extension is possible
// and only the known neighbours are ruled out.
func mayHoldMail(name string) bool {
	base := filepath.Base(name)
	index := textfile.Extensions(".msf", ".plist", ".toc", ".sqlite", ".json", ".html")
	return !index(base) && base != "table_of_contents" && !strings.HasPrefix(base, ".")
}

// namedLikeMail reports whether the owner would expect the file to be imported.
func namedLikeMail(name string) bool {
	return textfile.Extensions("", ".mbox", ".mbx", ".eml", ".emlx", ".gz", ".tgz", ".zip", ".pst")(name)
}

func isSingleMessage(name string) bool { return textfile.Extensions(".eml", ".emlx")(name) }

// members lists the files of a zip archive. It returns a nil closer for any other file.
func members(file textfile.File) ([]textfile.File, io.Closer, error) {
	if !textfile.Extensions(".zip")(file.Name) || file.Path == "" {
		return nil, nil, nil
	}
	archive, err := zip.OpenReader(file.Path)
	if err != nil {
		return nil, nil, damaged(file.Name, err)
	}
	var files []textfile.File
	for _, member := range archive.File {
		if !member.FileInfo().IsDir() && mayHoldMail(member.Name) {
			files = append(files, textfile.File{Name: file.Name + "/" + member.Name, Size: int64(member.UncompressedSize64), Open: member.Open})
		}
	}
	return files, archive, nil
}

// damaged gives a code to an error that came from reading a file.
func damaged(name string, err error) error {
	if _, coded := errors.AsType[*connector.Error](err); coded || err == nil {
		return err
	}
	return textfile.Errorf(textfile.CodeMalformed, "%s cannot be read to its end (%v): download or copy it again", name, err)
}

// unwrap undoes what may have happened to a mailbox since it was written:
// gzip, UTF-16 and bare carriage returns. It refuses a file that is not mail.
func unwrap(name string, raw io.Reader) (io.Reader, error) {
	head, content, err := peek(raw)
	if err == nil && bytes.HasPrefix(head, []byte("\x1f\x8b")) {
		if content, err = gzip.NewReader(content); err == nil {
			head, content, err = peek(content)
		}
	}
	if order, ok := utf16Order(head); ok && err == nil {
		head, content, err = peek(transform.NewReader(content, unicode.UTF16(order, unicode.UseBOM).NewDecoder()))
	}
	if err == nil && bytes.Contains(head, []byte("\r")) && !bytes.Contains(head, []byte("\n")) {
		head, content, err = peek(carriageReturns{content})
	}
	// Apple Mail's own files put the message between its length and a property list.
	if line, rest := firstLine(head); err == nil && textfile.Extensions(".emlx")(name) {
		if length, notNumber := strconv.ParseInt(string(bytes.TrimSpace(line)), 10, 64); notNumber == nil {
			if _, err = io.CopyN(io.Discard, content, int64(len(head)-len(rest))); err == nil {
				head, content, err = peek(io.LimitReader(content, length))
			}
		}
	}
	if err != nil {
		return nil, damaged(name, err)
	}
	return content, checkFormat(name, head)
}

func peek(r io.Reader) ([]byte, io.Reader, error) {
	buffered := bufio.NewReaderSize(r, window)
	head, err := buffered.Peek(window)
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return head, buffered, err
}

func utf16Order(head []byte) (unicode.Endianness, bool) {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	if starts("\xff\xfe") || starts("F\x00r\x00") {
		return unicode.LittleEndian, true
	}
	return unicode.BigEndian, starts("\xfe\xff") || starts("\x00F\x00r")
}

// carriageReturns turns the line ends of classic Mac OS into line feeds.
type carriageReturns struct{ io.Reader }

func (r carriageReturns) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}

func checkFormat(name string, head []byte) error {
	text := bytes.TrimLeft(head, byteOrderMark+" \t\r\n")
	_, rest := firstLine(text)
	switch {
	case len(text) == 0:
		return textfile.Errorf(textfile.CodeEmpty, "%s is empty: export or download it again", name)
	case isSeparator(text, shapeNone), startsWithFrom(text) && mailFields(rest) >= 1, mailFields(text) >= 2:
		return nil
	case bytes.HasPrefix(head, []byte("!BDN")):
		return textfile.Format{Name: "an Outlook data file", Advice: "convert it with readpst, or use the imap connector"}.Refuse(name, wantMailbox)
	case bytes.HasPrefix(head, []byte("// <!-- <mdb:mork")):
		return textfile.Format{Name: "Thunderbird's index", Advice: "name the file beside it that has no .msf"}.Refuse(name, wantMailbox)
	case len(head) > 262 && string(head[257:262]) == "ustar":
		return textfile.Format{Name: "a tar archive", Advice: "unpack it and name the .mbox file or its folder"}.Refuse(name, wantMailbox)
	}
	if format, ok := textfile.Sniff(head); ok && format.Advice != textfile.Mailbox.Advice {
		return format.Refuse(name, wantMailbox)
	}
	return textfile.Errorf(textfile.CodeWrongFormat, `%s is not a mailbox, which starts with a "From " line and mail headers: `+
		"export the mail in mbox format, or choose the connector for this kind of file", name)
}
