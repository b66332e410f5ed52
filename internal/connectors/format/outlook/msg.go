package outlook

import (
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/richardlehane/mscfb"

	"pdpp/internal/connectors/format/textfile"
)

const (
	propertyPrefix   = "__substg1.0_"
	fixedProperties  = "__properties_version1.0"
	recipientPrefix  = "__recip_version1.0_"
	attachmentPrefix = "__attach_version1.0_"
	embeddedMessage  = propertyPrefix + "3701000D"

	// maxProperties bounds what is held of one file. Attachments are streamed, and do not count.
	maxProperties = 64 << 20
)

// IsMessage tells a .msg file from the other documents that share its container.
func IsMessage(r io.ReaderAt) bool {
	doc, err := mscfb.New(r)
	return err == nil && isMessage(doc)
}

func isMessage(doc *mscfb.Reader) bool {
	return slices.ContainsFunc(doc.File, func(f *mscfb.File) bool {
		return len(f.Path) == 0 && (f.Name == fixedProperties || strings.HasPrefix(f.Name, propertyPrefix))
	})
}

// Message reads a .msg file, which must stay open until the mail has been read.
// name is the file's, for messages.
func Message(name string, r io.ReaderAt, size int64) (*Mail, error) {
	doc, err := mscfb.New(r)
	if err != nil {
		return nil, damaged(name, err)
	}
	if !isMessage(doc) {
		return nil, textfile.Errorf(textfile.CodeWrongFormat, "%s is an office document, not an Outlook message: choose the connector for this kind of file", name)
	}
	root := newItem()
	items := map[string]*item{"": root}
	var held, total int64
	// A storage is listed before what it holds, and siblings in the order of their names.
	for _, file := range doc.File[1:] {
		at := strings.Join(file.Path, "/")
		parent := items[at]
		if parent == nil {
			continue
		}
		if file.FileInfo().IsDir() {
			items[strings.TrimPrefix(at+"/"+file.Name, "/")] = parent.addStorage(file.Name)
			continue
		}
		if total += min(file.Size, size+1); total > size {
			return nil, damaged(name, io.ErrUnexpectedEOF)
		}
		if file.Name == propertyPrefix+"37010102" {
			parent.content = func() io.Reader { return file }
			continue
		}
		if held += file.Size; held > maxProperties {
			return nil, textfile.Errorf(textfile.CodeTooLarge, "%s holds more than %d MiB of text: save it from Outlook in parts", name, maxProperties>>20)
		}
		if err := parent.addStream(file); err != nil {
			return nil, damaged(name, err)
		}
	}
	for _, it := range items {
		// An embedded object, such as a chart, has a storage too.
		if it != nil && it.embedded != nil && len(it.embedded.values) == 0 {
			it.embedded = nil
		}
	}
	root.inherit(0)
	if class := strings.ToLower(root.text(tagMessageClass)); strings.HasPrefix(class, "ipm.contact") || strings.HasPrefix(class, "ipm.distlist") {
		return nil, textfile.Errorf(textfile.CodeWrongFormat, "%s is an Outlook contact, not a message: save it from Outlook as a vCard", name)
	}
	return root.mail(), nil
}

func damaged(name string, cause error) error {
	return textfile.Errorf(textfile.CodeMalformed, "%s is damaged or cut short (%v): save or copy it again", name, cause)
}

// addStorage returns nil for a storage that is of no use.
func (m *item) addStorage(name string) *item {
	child := newItem()
	switch {
	case strings.HasPrefix(name, recipientPrefix):
		m.recipients = append(m.recipients, child)
	case strings.HasPrefix(name, attachmentPrefix):
		m.attachments = append(m.attachments, child)
	case name == embeddedMessage:
		m.embedded = child
	default:
		return nil
	}
	return child
}

func (m *item) addStream(file *mscfb.File) error {
	id, err := strconv.ParseUint(strings.TrimPrefix(file.Name, propertyPrefix), 16, 32)
	if err != nil && file.Name != fixedProperties {
		return nil
	}
	data := make([]byte, file.Size)
	if _, err := io.ReadFull(file, data); err != nil {
		return err
	}
	if file.Name != fixedProperties {
		m.values[tag(id>>16)] = value{uint16(id), data}
		return nil
	}
	// Entries of 16 bytes follow a header whose size depends on the kind of item.
	header := 8
	if len(file.Path) == 0 {
		header = 32
	} else if file.Path[len(file.Path)-1] == embeddedMessage {
		header = 24
	}
	for at := header; at+16 <= len(data); at += 16 {
		const typeInteger, typeTime = 0x0003, 0x0040
		if kind := le.Uint16(data[at:]); kind == typeInteger || kind == typeTime {
			m.values[tag(le.Uint16(data[at+2:]))] = value{kind, data[at+8 : at+16]}
		}
	}
	return nil
}
