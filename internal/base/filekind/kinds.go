package filekind

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
	"sync"
)

const (
	exportAgain = "export the data again in the format that this connector reads"
	unpack      = "unpack it and name the folder"
	saveAsCSV   = "open it and save it as CSV"
)

func readBy(reader Reader, name string) Kind {
	return Kind{name, reader, "add it with the " + string(reader) + " connector"}
}

// The kinds that a connector reads.
var (
	Mailbox        = readBy(Mail, "a mailbox")
	Message        = readBy(Mail, "a mail message")
	OutlookMessage = readBy(Mail, "an Outlook message")
	OutlookData    = readBy(Mail, "an Outlook data file")
	Winmail        = readBy(Mail, "an Outlook attachment (winmail.dat)")
	Calendar       = readBy(Calendars, "a calendar")
	Contacts       = readBy(Cards, "a vCard file")
	Table          = readBy(Tables, "a table")
	Workbook       = readBy(Tables, "a spreadsheet (xlsx)")
	OFX            = readBy(Bank, "an OFX bank statement")
	QIF            = readBy(Bank, "a QIF bank statement")
	CAMT           = readBy(Bank, "a CAMT bank statement")
	MT940          = readBy(Bank, "an MT940 bank statement")
	Export         = Kind{"an export of pdpp's", Exports, "use `pdppctl import`"}
	OrderHistory   = readBy(Orders, "an Amazon order history")
)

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
	MailIndex  = Kind{Name: "Thunderbird's index", Advice: "name the file beside it that has no .msf"}
)

func ofDocument(extension string) Kind {
	switch extension {
	case "xlsx":
		return Workbook
	case "xlsb", "office", "iwork":
		return Office
	}
	return Kind{Name: "a document (" + extension + ")", Advice: exportAgain}
}

const compoundFile = "\xd0\xcf\x11\xe0"

// ByMagic recognises the formats that are not text.
func ByMagic(head []byte) (Kind, bool) {
	starts := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	holds := func(part string) bool { return bytes.Contains(head, []byte(part)) }
	switch {
	case starts("PK\x03\x04") && (holds("[Content_Types].xml") || holds("xl/work") || holds("xl/_rels") || holds("docProps/") || holds("opendocument")),
		starts(compoundFile):
		return Office, true
	case starts("PK\x03\x04"), starts("PK\x05\x06"):
		return Zip, true
	case starts("\x1f\x8b"), starts("\xfd7zXZ"), starts("7z\xbc\xaf"), starts("\x28\xb5\x2f\xfd"), starts("Rar!\x1a"),
		starts("BZh") && holds("1AY&SY"):
		return Compressed, true
	case starts("!BDN"):
		return OutlookData, true
	case starts("\x78\x9f\x3e\x22"):
		return Winmail, true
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

// refineBinary tells an Outlook message from the other compound files, whose
// list of streams need not be near the start.
func refineBinary(kind Kind, extension string, head []byte) Kind {
	const propertyStream = "_\x00_\x00s\x00u\x00b\x00s\x00t\x00g\x001\x00.\x000\x00"
	if bytes.HasPrefix(head, []byte(compoundFile)) && (extension == ".msg" || extension == ".oft" || bytes.Contains(head, []byte(propertyStream))) {
		return OutlookMessage
	}
	return kind
}

func pattern(expression string) func(string) bool {
	compiled := sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
	return func(text string) bool { return compiled().MatchString(text) }
}

// These match text in lower case.
var (
	isMailbox = pattern(`^from [^\r\n]*[\r\n]+(>from [^\r\n]*[\r\n]+)?[a-z][a-z0-9-]*:`)
	isMessage = pattern(`^(received|return-path|delivered-to|mime-version|message-id): `)
	isHTML    = pattern(`^<(!doctype html|!--|(html|head|body|table|meta|div)[\s>])`)
	isXML     = pattern(`^(<\?xml|<[a-z][\w:.-]*(\s[^<>]*)?>\s*<)`)
	isExport  = pattern(`^\{\s*("stream"\s*:[^\n]*"data"\s*:\s*\{|"(key|data|emitted_at)"\s*:[^\n]*"stream"\s*:)`)
	isQIF     = pattern(`^!(type:|account\s|option:|clear:)`)
	isMT940   = pattern(`(?s)(^|[\r\n]|\{4:):20:.*[\r\n]:25p?:.*[\r\n]:(60[fm]|61):`)
)

// ByText recognises a format of text in UTF-8. It reports false for plain text,
// tables included.
func ByText(head []byte) (Kind, bool) {
	text := strings.ToLower(strings.TrimLeft(string(head[:min(len(head), 4<<10)]), "\ufeff \t\r\n"))
	starts := func(prefix string) bool { return strings.HasPrefix(text, prefix) }
	switch {
	case IsBinary(head):
		return Binary, true
	case starts("begin:vcalendar"):
		return Calendar, true
	case starts("begin:vcard"):
		return Contacts, true
	case isMailbox(text):
		return Mailbox, true
	case isMessage(text):
		return Message, true
	case starts("// <!-- <mdb:mork"):
		return MailIndex, true
	case starts("ofxheader:"), starts("<") && (strings.Contains(text, "<ofx>") || strings.Contains(text, "<?ofx ")):
		return OFX, true
	case starts("<") && (strings.Contains(text, "bktocstmr") || strings.Contains(text, "xsd:camt.05")):
		return CAMT, true
	case isHTML(text):
		return HTML, true
	case isXML(text):
		return XML, true
	case starts(`{\rtf`):
		return RichText, true
	case isJSON(head):
		return JSON, true
	}
	return Kind{}, false
}

// refineText looks further than ByText, which must refuse nothing that was chosen as a table.
func refineText(kind Kind, base, extension string, head []byte) Kind {
	named := func(extensions ...string) bool { return slices.Contains(extensions, extension) }
	text := strings.ToLower(strings.TrimLeft(string(head[:min(len(head), 8<<10)]), "\ufeff \t\r\n"))
	switch {
	case kind == Message && named(".mht", ".mhtml"):
		return HTML
	case kind == Binary && isMailbox(text): // whose first attachment is not encoded
		return Mailbox
	case kind == Binary && hasMailHeader(text):
		return Message
	case kind != Text && kind != JSON:
		return kind
	case isExport(text):
		return Export
	case isOrderHistory(base, text):
		return OrderHistory
	case named(".emlx"): // starts with its length
		return Message
	case kind == JSON && !named(".csv", ".tsv"):
		return kind
	case isQIF(text):
		return QIF
	case strings.Contains(text, ":20:") && isMT940(text):
		return MT940
	case named(".eml"), hasMailHeader(text) && !named(".csv", ".tsv"):
		return Message
	case named(".ics", ".ical", ".icalendar", ".vcs"):
		return Calendar
	case named(".vcf", ".vcard"):
		return Contacts
	case named(".mbox", ".mbx"):
		return Mailbox
	case named(".csv", ".tsv", ".tab"), named("", ".txt", ".dat", ".xls") && isDelimited(text):
		return Table
	}
	return Text
}

func isOrderHistory(base, text string) bool {
	if strings.HasPrefix(base, "retail.orderhistory") || strings.HasPrefix(base, "order history") && strings.Contains(text, "asin") {
		return strings.HasSuffix(base, ".csv") || strings.HasSuffix(base, ".json")
	}
	names := strings.ReplaceAll(strings.ReplaceAll(text[:min(len(text), 2<<10)], " ", ""), "_", "")
	holds := func(name string) bool { return strings.Contains(names, name) }
	return holds("orderid") && holds("asin") && holds("orderdate") && (holds("totalowed") || holds("totalamount"))
}

// hasMailHeader looks for two of the usual fields in a first block of fields.
func hasMailHeader(text string) bool {
	usual, stray := 0, 0
	for line := range strings.Lines(strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")) {
		if line == "\n" || stray > 1 {
			break
		}
		name, _, isField := strings.Cut(line, ":")
		switch name {
		case "from", "to", "date", "subject", "message-id", "received", "return-path", "delivered-to", "mime-version", "x-mozilla-status":
			usual++
		}
		if (!isField || strings.ContainsAny(name, " ,;\t")) && line[0] != ' ' && line[0] != '\t' {
			stray++
		}
	}
	return usual >= 2+min(stray, 1)
}

// isDelimited reports whether most lines have the same two or more separators.
func isDelimited(text string) bool {
	lines := strings.FieldsFunc(text, func(r rune) bool { return r == '\r' || r == '\n' })
	for _, separator := range []string{"\t", ";", ",", "|"} {
		alike := map[int]int{}
		for _, line := range lines {
			n := strings.Count(line, separator)
			if alike[n]++; n >= 2 && alike[n] >= 2 && alike[n]*3 >= len(lines)*2 {
				return true
			}
		}
	}
	return false
}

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
