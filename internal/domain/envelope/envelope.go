// Package envelope carries what an mbox has no place for in the line that starts each message.
//
// It is written as the sender's address, which every reader passes over, and which
// Gmail uses for a number of its own. The message itself stays as it is.
package envelope

import (
	"net/url"
	"strconv"
	"strings"
)

const (
	domain = "@pdpp.invalid"
	// maxBytes keeps the line within the 998 bytes that mail programs expect.
	maxBytes = 900
)

// Envelope is what is known of a message beyond its bytes.
type Envelope struct {
	Labels []string
	// Unread is nil if that is not known.
	Unread  *bool
	Starred bool
	// Unterminated means that the message's last line had no end, so the mailbox added one.
	Unterminated bool
}

// Sender returns the envelope as an address, and whether all the labels fitted.
func (e Envelope) Sender() (address string, whole bool) {
	address, whole = "message", true
	if e.Unterminated {
		address += "&unterminated"
	}
	if e.Unread != nil {
		address += "&unread=" + strconv.FormatBool(*e.Unread)
	}
	if e.Starred {
		address += "&starred"
	}
	for _, label := range e.Labels {
		longer := address + "&label=" + url.QueryEscape(label)
		if len(longer) > maxBytes {
			whole = false
			continue
		}
		address = longer
	}
	return address + domain, whole
}

// Parse reads what Sender wrote, and returns nil for any other address.
func Parse(address string) *Envelope {
	local, ours := strings.CutSuffix(address, domain)
	if !ours {
		return nil
	}
	values, err := url.ParseQuery(local)
	if err != nil || !values.Has("message") {
		return nil
	}
	e := &Envelope{Labels: []string{}, Unterminated: values.Has("unterminated"), Starred: values.Has("starred")}
	if unread, err := strconv.ParseBool(values.Get("unread")); err == nil {
		e.Unread = &unread
	}
	for _, label := range values["label"] {
		e.Labels = append(e.Labels, strings.ToValidUTF8(label, "\ufffd"))
	}
	return e
}
