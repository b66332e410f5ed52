package outlook

import (
	"cmp"
	"encoding/binary"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"pdpp/internal/connectors/format/charset"
	"pdpp/internal/connectors/format/textfile"
)

var le = binary.LittleEndian

const secondsTo1970 = 11644473600

// tag is the id of a MAPI property.
type tag uint16

const (
	tagMessageClass        tag = 0x001a
	tagSubject             tag = 0x0037
	tagSubmitTime          tag = 0x0039
	tagRepresentingName    tag = 0x0042
	tagRepresentingAddress tag = 0x0065
	tagTransportHeaders    tag = 0x007d
	tagRecipientType       tag = 0x0c15
	tagSenderName          tag = 0x0c1a
	tagSenderAddress       tag = 0x0c1f
	tagDisplayBcc          tag = 0x0e02
	tagDisplayCc           tag = 0x0e03
	tagDisplayTo           tag = 0x0e04
	tagDeliveryTime        tag = 0x0e06
	tagBody                tag = 0x1000
	tagRTF                 tag = 0x1009
	tagHTML                tag = 0x1013
	tagMessageID           tag = 0x1035
	tagReferences          tag = 0x1039
	tagInReplyTo           tag = 0x1042
	tagDisplayName         tag = 0x3001
	tagAddress             tag = 0x3003
	tagAttachData          tag = 0x3701
	tagFilename            tag = 0x3704
	tagLongFilename        tag = 0x3707
	tagMIMEType            tag = 0x370e
	tagSMTPAddress         tag = 0x39fe
	tagInternetCodePage    tag = 0x3fde
	tagLocale              tag = 0x3ff1
	tagCodePage            tag = 0x3ffd
	tagSenderSMTP          tag = 0x5d01
	tagRepresentingSMTP    tag = 0x5d02
)

// The types of property that have a length of their own.
const (
	typeObject  = 0x000d
	typeString8 = 0x001e
	typeUnicode = 0x001f
	typeBinary  = 0x0102
)

type value struct {
	kind uint16
	data []byte
}

type properties struct {
	values map[tag]value
	// codePage is that of 8-bit strings, or 0 if the message does not say.
	codePage int
}

func newItem() *item { return &item{properties: properties{values: map[tag]value{}}} }

// inherit settles the code page of a message and of all that it holds.
func (m *item) inherit(codePage int) {
	m.codePage = cmp.Or(m.number(tagCodePage), m.codePage, localeCodePage(m.number(tagLocale)), codePage)
	for _, children := range [][]*item{m.recipients, m.attachments} {
		for _, child := range children {
			child.inherit(m.codePage)
		}
	}
	if m.embedded != nil {
		m.embedded.inherit(m.codePage)
	}
}

func (p properties) text(t tag) string {
	v := p.values[t]
	if v.kind == typeUnicode {
		return decode(v.data, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM))
	}
	return decode(v.data, codePageEncoding(p.codePage))
}

// html is in the code page that the message was sent in.
func (p properties) html() string {
	if v := p.values[tagHTML]; v.kind == typeBinary {
		return decode(v.data, codePageEncoding(p.number(tagInternetCodePage)))
	}
	return p.text(tagHTML)
}

// decode guesses if enc is nil.
func decode(raw []byte, enc encoding.Encoding) string {
	if enc == nil || enc == unicode.UTF8 && !utf8.Valid(raw) {
		text, _ := charset.Decode(raw)
		return strings.TrimRight(text, "\x00")
	}
	text, _ := enc.NewDecoder().Bytes(raw) // these decoders replace what they cannot read
	return strings.TrimRight(string(text), "\x00")
}

func (p properties) number(t tag) int {
	if data := p.values[t].data; len(data) >= 4 {
		return int(le.Uint32(data))
	}
	return 0
}

// time reads a count of 100 ns since 1601. Outlook writes a far future for "none".
func (p properties) time(t tag) time.Time {
	const year4000 = 64060588800
	if data := p.values[t].data; len(data) >= 8 {
		if seconds := int64(le.Uint64(data)/1e7) - secondsTo1970; seconds > 0 && seconds < year4000 {
			return time.Unix(seconds, 0).UTC()
		}
	}
	return time.Time{}
}

// codePageEncoding returns nil for a code page that is unknown or has only ASCII.
func codePageEncoding(page int) encoding.Encoding {
	name := "cp" + strconv.Itoa(page)
	switch {
	case page == 874:
		name = "windows-874"
	case page > 28590 && page <= 28606:
		name = "iso-8859-" + strconv.Itoa(page-28590)
	case page >= 50220 && page <= 50222:
		name = "iso-2022-jp"
	case page >= 10000:
		name = map[int]string{10000: "macintosh", 20866: "koi8-r", 21866: "koi8-u", 51932: "euc-jp", 51949: "euc-kr", 54936: "gb18030", 65001: "utf-8"}[page]
	}
	enc, _ := textfile.Encoding(name)
	return enc
}

// localeCodePage returns 0 for a locale that writes windows-1252 or is unknown,
// which leaves its text to be guessed.
func localeCodePage(locale int) int {
	if locale == 0x0804 || locale == 0x1004 {
		return 936
	}
	switch locale & 0x3ff {
	case 0x02, 0x19, 0x22, 0x23, 0x2f:
		return 1251
	case 0x05, 0x0e, 0x15, 0x18, 0x1b, 0x24:
		return 1250
	case 0x25, 0x26, 0x27:
		return 1257
	}
	return map[int]int{0x01: 1256, 0x04: 950, 0x08: 1253, 0x0d: 1255, 0x11: 932, 0x12: 949, 0x1e: 874, 0x1f: 1254, 0x2a: 1258}[locale&0x3ff]
}
