// Package filekind tells what a file is from its first bytes, and from its name
// only where the bytes leave it open.
package filekind

import (
	"bytes"
	"path"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// Reader is the key of the built-in connector that reads a kind of file.
type Reader string

// Kind is a format.
type Kind struct {
	// Name completes "the file is ...".
	Name string
	// Reader is empty if nothing reads it.
	Reader Reader
	// Advice is the next step for someone who gave it to the wrong reader.
	Advice string
}

// narrowed turns UTF-16 into UTF-8, and leaves other text as it is.
func narrowed(head []byte) []byte {
	order := unicode.LittleEndian
	switch {
	case len(head) < 4:
		return head
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[2] == 0 && head[1] != 0 && head[3] != 0:
		order = unicode.BigEndian
	case head[0] == 0xff && head[1] == 0xfe, head[1] == 0 && head[3] == 0 && head[0] != 0 && head[2] != 0:
	default:
		return head
	}
	text, _ := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(head) // it replaces what it cannot decode
	return bytes.ReplaceAll(text, []byte{0}, nil)                            // which serves for UTF-32 too
}

// IsMailBookkeeping reports whether a name is that of an index or setting that
// mail programs and servers keep beside the mail.
func IsMailBookkeeping(name string) bool {
	base := strings.ToLower(path.Base(name))
	switch base {
	case "table_of_contents", "info.plist", "popstate.dat", "msgfilterrules.dat", "filterlog.html",
		"subscriptions", ".subscriptions", "maildirfolder", "maildirsize", ".uidvalidity", ".notmuch":
		return true
	}
	for _, prefix := range []string{"dovecot-", "dovecot.", "courierimap", "courierpop3", ".mbsyncstate", ".isyncuidmap"} {
		if strings.HasPrefix(base, prefix) {
			return true
		}
	}
	return strings.HasSuffix(base, ".msf") || strings.HasSuffix(base, ".toc")
}

var isDetached = Pattern(`(^|/)Attachments/\d+/\d[\d.]*/[^/]+$`)

// IsDetachedAttachment reports whether a name is where Apple Mail keeps a part
// of a message: Attachments/MESSAGE/PART/NAME.
func IsDetachedAttachment(name string) bool {
	return strings.Contains(name, "Attachments/") && isDetached(name)
}
