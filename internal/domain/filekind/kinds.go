package filekind

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"

	"pdpp/internal/base/lazyre"
)

const (
	exportAgain = "export the data again in the format that this connector reads"
	unpack      = "unpack it and name the folder"
	saveAsCSV   = "open it and save it as CSV"
)

// ReadBy returns a kind that a connector reads.
func ReadBy(reader Reader, name string) Kind {
	return Kind{name, reader, "add it with the " + string(reader) + " connector"}
}

// The kinds that none reads.
var (
	Empty      = Kind{Name: "empty", Advice: "export or download it again"}
	Text       = Kind{Name: "plain text", Advice: exportAgain}
	Binary     = Kind{Name: "binary data", Advice: exportAgain}
	Zip        = Kind{Name: "a zip archive", Advice: unpack}
	Compressed = Kind{Name: "a compressed archive", Advice: unpack}
	Office     = Kind{Name: "a spreadsheet or other office document (xls, ods)", Advice: saveAsCSV}
	PDF        = Kind{Name: "a PDF document", Advice: exportAgain}
	Image      = Kind{Name: "an image", Advice: exportAgain}
	Media      = Kind{Name: "a photo, video or recording", Advice: exportAgain}
	Database   = Kind{Name: "an SQLite database", Advice: exportAgain}
	HTML       = Kind{Name: "a web page (HTML)", Advice: "download the export again, signing in first if the site asks"}
	XML        = Kind{Name: "an XML document", Advice: exportAgain}
	RichText   = Kind{Name: "a rich text document", Advice: "save it as plain text"}
	JSON       = Kind{Name: "JSON", Advice: exportAgain + ", or use `pdppctl records ingest`"}
)

// CompoundFile is how the older files of Office and Outlook begin.
const CompoundFile = "\xd0\xcf\x11\xe0"

// commonMagic recognises the kinds that are not text, and that no connector reads.
func commonMagic(head []byte) (Kind, bool) {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	holds := func(part string) bool { return bytes.Contains(head, []byte(part)) }
	switch {
	case starts("PK\x03\x04") && (holds("[Content_Types].xml") || holds("xl/work") || holds("xl/_rels") || holds("docProps/") || holds("opendocument")),
		starts(CompoundFile):
		return Office, true
	case starts("PK\x03\x04"), starts("PK\x05\x06"):
		return Zip, true
	case starts("\x1f\x8b"), starts("\xfd7zXZ"), starts("7z\xbc\xaf"), starts("\x28\xb5\x2f\xfd"), starts("Rar!\x1a"),
		starts("BZh") && holds("1AY&SY"):
		return Compressed, true
	case starts("%PDF-"):
		return PDF, true
	case starts("\x89PNG"), starts("\xff\xd8\xff"), starts("GIF87a"), starts("GIF89a"):
		return Image, true
	case len(head) > 8 && head[0] == 0 && string(head[4:8]) == "ftyp":
		return Media, true
	case starts("SQLite format 3\x00"):
		return Database, true
	}
	return Kind{}, false
}

// Pattern returns a matcher that is compiled on first use.
func Pattern(expression string) func(string) bool {
	compiled := lazyre.New(expression)
	return func(text string) bool { return compiled().MatchString(text) }
}

// These match text in lower case.
var (
	isHTML = Pattern(`^<(!doctype html|!--|(html|head|body|table|meta|div)[\s>])`)
	isXML  = Pattern(`^(<\?xml|<[a-z][\w:.-]*(\s[^<>]*)?>\s*<)`)
)

// IsBinary tolerates the odd control character, which real exports hold.
func IsBinary(head []byte) bool {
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

// commonText recognises the kinds of text that no connector reads.
func commonText(s Sample) (Kind, bool) {
	switch {
	case isHTML(s.Text):
		return HTML, true
	case isXML(s.Text):
		return XML, true
	case s.Starts(`{\rtf`):
		return RichText, true
	case isJSON(s.Head):
		return JSON, true
	}
	return Kind{}, false
}

func commonDocument(extension string) Kind {
	if extension == "xlsb" || extension == "office" || extension == "iwork" {
		return Office
	}
	return Kind{Name: "a document (" + extension + ")", Advice: exportAgain}
}
