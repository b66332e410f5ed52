package mbox

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"path"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/known"
	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/internal/domain/filekind"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/connector"
)

const wantMailbox = "a mailbox"

// sortFile takes whatever starts like mail: Thunderbird names a mailbox after
// its folder, and a server names a message after its delivery, so any extension
// is possible.
func sortFile(file walk.File, kind filekind.Kind) textfile.Verdict {
	switch {
	case file.Err == nil && filekind.IsDetachedAttachment(file.Name):
		return textfile.Aside
	case file.Err == nil && kind == filekind.Empty && path.Ext(file.Name) == "": // an empty mail folder
		return textfile.Take
	case file.Err == nil && kind != filekind.HTML && (kind.Reader == "" || kind == tablekind.Table) && startsLikeMail(file.Head):
		return textfile.Take
	case kind.Reader != mailkind.Reader && filekind.IsMailBookkeeping(file.Name):
		return textfile.Ignore
	}
	return textfile.Undecided
}

func namedLikeMail(name string) bool {
	return textfile.Extensions(".mbox", ".mbx", ".eml", ".emlx", ".pst")(name)
}

func isSingleMessage(name string) bool { return textfile.Extensions(".eml", ".emlx")(name) }

// damaged gives a code to an error that came from reading a file.
func damaged(name string, err error) error {
	if _, coded := errors.AsType[*connector.Error](err); coded || err == nil {
		return err
	}
	return textfile.Errorf(textfile.CodeMalformed, "%s cannot be read to its end (%v): download or copy it again", name, err)
}

// unwrap undoes what may have happened to a mailbox since it was written:
// UTF-16 and bare carriage returns. It refuses a file that is not mail.
func unwrap(name string, raw io.Reader) (io.Reader, error) {
	head, content, err := peek(raw)
	if order, ok := utf16Order(head); ok && err == nil {
		head, content, err = peek(transform.NewReader(content, unicode.UTF16(order, unicode.UseBOM).NewDecoder()))
	}
	if err == nil && bytes.Contains(head, []byte("\r")) && !bytes.Contains(head, []byte("\n")) {
		head, content, err = peek(carriageReturns{content})
	}
	// Apple Mail's own files put the message between its length and a property list.
	line, rest := firstLine(head)
	if err == nil && textfile.Extensions(".emlx")(name) {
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

func startsLikeMail(head []byte) bool {
	text := bytes.TrimLeft(head, byteOrderMark+" \t\r\n")
	_, rest := firstLine(text)
	return isSeparator(text, shapeNone) || startsWithFrom(text) && mailFields(rest) >= 1 || mailFields(text) >= 2
}

func checkFormat(name string, head []byte) error {
	if len(bytes.TrimLeft(head, byteOrderMark+" \t\r\n")) == 0 {
		return textfile.Errorf(textfile.CodeEmpty, "%s is empty: export or download it again", name)
	}
	if startsLikeMail(head) || mailparse.HeaderOffset(head) >= 0 || mailkind.HasHeader(strings.ToLower(string(head))) {
		return nil
	}
	kind := known.Formats.Of(walk.File{Name: name, Head: head})
	if kind.Reader != mailkind.Reader && kind != filekind.Text && kind != tablekind.Table {
		return textfile.Refuse(name, kind, wantMailbox)
	}
	return textfile.Errorf(textfile.CodeWrongFormat, `%s is not a mailbox, which starts with a "From " line and mail headers: `+
		"export the mail in mbox format, or choose the connector for this kind of file", name)
}
