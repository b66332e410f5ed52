package textfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"strings"
)

// Format is a kind of file that can be told from its first bytes.
type Format struct {
	// Name completes "the file is ...".
	Name string
	// Advice is the next step for someone who gave it to the wrong connector.
	Advice string
}

// The formats that some connector reads.
var (
	Zip      = Format{"a zip archive", "unpack it and name the file inside"}
	Mailbox  = Format{"a mailbox", "add it with the mbox connector"}
	Calendar = Format{"a calendar", "add it with the ical connector"}
	Contacts = Format{"a vCard file", "add it with the vcard connector"}
)

const exportAgain = "export the data again in the format that this connector reads"

// Refuse is the error for a file of this format. want completes "not ...".
func (f Format) Refuse(name, want string) error {
	return Errorf(CodeWrongFormat, "%s is %s, not %s: %s", name, f.Name, want, f.Advice)
}

// Sniff recognises a file from its first few kilobytes. It reports false for
// plain text, CSV included.
func Sniff(head []byte) (Format, bool) {
	if format, ok := sniffMagic(head); ok {
		return format, true
	}
	return sniffText(head)
}

func sniffMagic(head []byte) (Format, bool) {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	holds := func(part string) bool { return bytes.Contains(head, []byte(part)) }
	switch {
	case starts("PK\x03\x04") && (holds("[Content_Types].xml") || holds("xl/work") || holds("xl/_rels") || holds("docProps/") || holds("opendocument")),
		starts("\xd0\xcf\x11\xe0"):
		return Format{"a spreadsheet or other office document (xlsx, xls, ods)", "open it and save it as CSV"}, true
	case starts("PK\x03\x04"), starts("PK\x05\x06"):
		return Zip, true
	case starts("\x1f\x8b"), starts("\xfd7zXZ"), starts("7z\xbc\xaf"), starts("\x28\xb5\x2f\xfd"), starts("Rar!\x1a"),
		starts("BZh") && holds("1AY&SY"):
		return Format{"a compressed archive", Zip.Advice}, true
	case starts("%PDF-"):
		return Format{"a PDF document", exportAgain}, true
	case starts("\x89PNG"), starts("\xff\xd8\xff"), starts("GIF87a"), starts("GIF89a"):
		return Format{"an image", exportAgain}, true
	case starts("SQLite format 3\x00"):
		return Format{"an SQLite database", exportAgain}, true
	}
	return Format{}, false
}

func sniffText(head []byte) (Format, bool) {
	text := strings.ToLower(strings.TrimLeft(string(head[:min(len(head), 4<<10)]), "\ufeff \t\r\n"))
	matches := func(pattern string) bool { return regexp.MustCompile(pattern).MatchString(text) }
	switch {
	case isBinary(head):
		return Format{"binary data", exportAgain}, true
	case strings.HasPrefix(text, "begin:vcalendar"):
		return Calendar, true
	case strings.HasPrefix(text, "begin:vcard"):
		return Contacts, true
	case matches(`^from [^\r\n]*[\r\n]+[a-z][a-z0-9-]*:`):
		return Mailbox, true
	case matches(`^(received|return-path|delivered-to|mime-version|message-id): `):
		return Format{"a mail message", Mailbox.Advice}, true
	case matches(`^<(!doctype html|!--|(html|head|body|table|meta|div)[\s>])`):
		return Format{"a web page (HTML)", "download the export again, signing in first if the site asks"}, true
	case matches(`^(<\?xml|ofxheader:|<ofx>|<[a-z][\w:.-]*(\s[^<>]*)?>\s*<)`):
		return Format{"an XML or OFX document", exportAgain}, true
	case strings.HasPrefix(text, `{\rtf`):
		return Format{"a rich text document", "save it as plain text"}, true
	case isJSON(head):
		return Format{"JSON", exportAgain + ", or use `pdppctl records ingest`"}, true
	}
	return Format{}, false
}

// isBinary tolerates the odd control character, which real exports hold.
func isBinary(head []byte) bool {
	controls := 0
	for _, b := range head {
		if b < 0x20 && (b < '\t' || b > '\r') && b != 0x1a && b != 0x1b {
			controls++
		}
	}
	return controls > 2 && controls*25 > len(head)
}

// isJSON accepts a document that head cuts short, and JSON lines.
func isJSON(head []byte) bool {
	head = bytes.TrimLeft(head, "\ufeff \t\r\n")
	if len(head) == 0 || head[0] != '{' && head[0] != '[' {
		return false
	}
	decoder := json.NewDecoder(bytes.NewReader(head))
	for {
		if err := decoder.Decode(new(json.RawMessage)); err != nil {
			return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
		}
	}
}
