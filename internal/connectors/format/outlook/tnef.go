package outlook

import (
	"bytes"
	"io"
	"time"

	"pdpp/internal/connectors/format/textfile"
)

const tnefSignature = "\x78\x9f\x3e\x22"

// The attributes of TNEF that matter, without their type.
const (
	attSubject         = 0x8004
	attDateSent        = 0x8005
	attBody            = 0x800c
	attAttachData      = 0x800f
	attAttachTitle     = 0x8010
	attAttachStart     = 0x9002
	attProperties      = 0x9003
	attRecipients      = 0x9004
	attAttachmentProps = 0x9005
	attCodePage        = 0x9007
)

// IsTNEF recognises a winmail.dat by its first bytes.
func IsTNEF(head []byte) bool { return bytes.HasPrefix(head, []byte(tnefSignature)) }

// TNEF reads a winmail.dat. Of one that is cut short it keeps what is whole.
func TNEF(name string, data []byte) (*Mail, error) {
	m, whole := readTNEF(data, 0)
	if !IsTNEF(data) || !whole && len(m.values)+len(m.attachments) == 0 {
		return nil, textfile.Errorf(textfile.CodeMalformed, "%s is damaged or cut short: ask its sender to send it again, as plain text or HTML", name)
	}
	m.inherit(0)
	mail := m.mail()
	if !whole {
		mail.Losses = append(mail.Losses, "its "+name+" is damaged or cut short, so only the beginning was kept")
	}
	return mail, nil
}

// cursor reads fields until one runs past the end, and then only zeros.
type cursor struct {
	data   []byte
	failed bool
}

func (c *cursor) take(n int) []byte {
	if c.failed = c.failed || n < 0 || n > len(c.data); c.failed {
		return nil
	}
	taken := c.data[:n]
	c.data = c.data[n:]
	return taken
}

func (c *cursor) number(size int) int {
	var field [4]byte
	copy(field[:], c.take(size))
	return int(le.Uint32(field[:]))
}

// padded reads a length, that many bytes, and the padding to a multiple of four.
func (c *cursor) padded() []byte {
	data := c.take(c.number(4))
	c.take(min(-len(data)&3, len(c.data)))
	return data
}

func readTNEF(data []byte, depth int) (m *item, whole bool) {
	m, whole = newItem(), true
	c := cursor{data: data}
	c.take(len(tnefSignature) + 2)
	attachment := newItem()
	// Some writers leave a line end after the last attribute.
	for len(bytes.TrimLeft(c.data, "\r\n\x00")) > 0 {
		c.take(1)
		id := c.number(4) & 0xffff
		field := c.take(c.number(4))
		c.take(2)
		if c.failed {
			return m, false
		}
		inner := cursor{data: field}
		switch id {
		case attCodePage:
			m.codePage = inner.number(4)
		case attSubject:
			m.values[tagSubject] = value{typeString8, field}
		case attBody:
			m.values[tagBody] = value{typeString8, field}
		case attDateSent:
			m.setLocalTime(&inner)
		case attProperties:
			m.readProperties(&inner, depth)
		case attRecipients:
			for rows := inner.number(4); rows > 0 && !inner.failed; rows-- {
				recipient := newItem()
				recipient.readProperties(&inner, depth)
				m.recipients = append(m.recipients, recipient)
			}
		case attAttachStart:
			attachment = newItem()
			m.attachments = append(m.attachments, attachment)
		case attAttachTitle:
			attachment.values[tagFilename] = value{typeString8, field}
		case attAttachData:
			attachment.setContent(field)
		case attAttachmentProps:
			attachment.readProperties(&inner, depth)
		}
		whole = whole && !inner.failed
	}
	return m, whole && !c.failed
}

func (m *item) setContent(data []byte) { m.content = func() io.Reader { return bytes.NewReader(data) } }

// setLocalTime reads a time that names no zone. A property that follows has a better one.
func (m *item) setLocalTime(c *cursor) {
	sent := time.Date(c.number(2), time.Month(c.number(2)), c.number(2), c.number(2), c.number(2), c.number(2), 0, time.UTC)
	if _, known := m.values[tagSubmitTime]; !known {
		m.values[tagSubmitTime] = value{data: le.AppendUint64(nil, uint64(sent.Unix()+secondsTo1970)*1e7)}
	}
}

func (m *item) readProperties(c *cursor, depth int) {
	const multiple, firstNamed = 0x1000, 0x8000
	for count := c.number(4); count > 0 && !c.failed; count-- {
		kind, id := uint16(c.number(2)), tag(c.number(2))
		if id >= firstNamed {
			c.take(16)
			if c.number(4) == 0 {
				c.take(4)
			} else {
				c.padded()
			}
		}
		size, values := fixedSize(kind&^multiple), 1
		if size == 0 || kind&multiple != 0 {
			values = c.number(4)
		}
		for ; values > 0 && !c.failed; values-- {
			if size == 0 {
				m.setProperty(id, value{kind, c.padded()}, depth)
			} else {
				m.setProperty(id, value{kind, c.take(size)}, depth)
			}
		}
	}
}

func (m *item) setProperty(id tag, v value, depth int) {
	const interfaceID = 16
	switch {
	case id != tagAttachData:
		m.values[id] = v
	case v.kind != typeObject:
		m.setContent(v.data)
	case len(v.data) < interfaceID:
	case IsTNEF(v.data[interfaceID:]) && depth < maxNesting:
		m.embedded, _ = readTNEF(v.data[interfaceID:], depth+1)
	default:
		m.setContent(v.data[interfaceID:])
	}
}

// fixedSize returns 0 for a type whose values have a length of their own.
func fixedSize(kind uint16) int {
	switch kind {
	case typeObject, typeString8, typeUnicode, typeBinary:
		return 0
	case 0x0005, 0x0006, 0x0007, 0x0014, 0x0040:
		return 8
	case 0x0048:
		return 16
	}
	return 4
}
