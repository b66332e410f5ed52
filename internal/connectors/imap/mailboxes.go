package imap

import (
	"encoding/base64"
	"encoding/binary"
	"slices"
	"strings"
	"unicode/utf16"
)

// mailbox has a name for people, and the one by which the server knows it.
type mailbox struct{ name, wireName string }

type listed struct {
	mailbox
	delimiter  string
	attributes []string
}

func (m listed) has(attribute string) bool {
	return slices.ContainsFunc(m.attributes, func(a string) bool { return strings.EqualFold(a, attribute) })
}

const attributeAll = `\All`

// discardNames tell junk and trash where no mailbox has the attribute, as at iCloud.
var discardNames = map[string][]string{
	`\Junk`:  {"junk", "junk email", "junk e-mail", "spam", "bulk", "bulk mail"},
	`\Trash`: {"trash", "deleted messages", "deleted items"},
}

func (m listed) discarded(all []listed) bool {
	name := strings.TrimPrefix(strings.ToLower(m.name), "inbox"+m.delimiter)
	for attribute, names := range discardNames {
		if m.has(attribute) || slices.Contains(names, name) && !slices.ContainsFunc(all, func(other listed) bool { return other.has(attribute) }) {
			return true
		}
	}
	return false
}

// list returns, by name, the mailboxes that can be opened.
func (s *session) list() (all []listed, err error) {
	err = s.do(`LIST "" "*"`, func(r reply) error {
		if r.name != "LIST" || len(r.values) < 3 {
			return nil
		}
		wireName := r.values[2].text
		m := listed{mailbox{decodeName(wireName), wireName}, r.values[1].text, r.values[0].texts()}
		if strings.EqualFold(m.name, "INBOX") {
			m.name = "INBOX"
		}
		if !m.has(`\Noselect`) && !m.has(`\NonExistent`) {
			all = append(all, m)
		}
		return nil
	})
	slices.SortStableFunc(all, func(a, b listed) int { return strings.Compare(a.name, b.name) })
	for i := 1; i < len(all); i++ {
		if all[i].name == all[i-1].name && all[i].wireName != all[i-1].wireName && all[i].name != "INBOX" {
			all[i].name, all[i-1].name = all[i].wireName, all[i-1].wireName // two spellings of one name
		}
	}
	return slices.CompactFunc(all, func(a, b listed) bool { return a.name == b.name }), err
}

// chooseMailboxes resolves the mailboxes setting against what the server has.
func (s *session) chooseMailboxes(setting string) (chosen []mailbox, err error) {
	all, err := s.list()
	if err != nil {
		return nil, err
	}
	add := func(keep func(listed) bool) {
		for _, m := range all {
			if keep(m) {
				chosen = append(chosen, m.mailbox)
			}
		}
	}
	if setting = strings.TrimSpace(setting); setting != "" && setting != "*" {
		available := make([]string, len(all))
		for i, m := range all {
			available[i] = m.name
		}
		names, err := findNamed(setting, available)
		for _, name := range names {
			add(func(m listed) bool { return m.name == name })
		}
		return chosen, err
	}
	// A view of all mail goes first, so that a real folder has the last word on where a message is.
	add(func(m listed) bool { return m.has(attributeAll) })
	if setting == "" && len(chosen) > 0 && s.isGmail() {
		return chosen, nil // Gmail's other mailboxes are labels on the same messages.
	}
	add(func(m listed) bool { return !m.has(attributeAll) && (setting == "*" || !m.discarded(all)) })
	return chosen, nil
}

// decodeName reads modified UTF-7 (RFC 3501, 5.1.3). A name that is not, such
// as "R&D", is taken as it stands.
func decodeName(wireName string) string {
	asItStands := strings.ToValidUTF8(wireName, "\ufffd")
	pieces := strings.Split(asItStands, "&")
	for i, piece := range pieces[1:] {
		encoded, rest, closed := strings.Cut(piece, "-")
		raw, err := base64.RawStdEncoding.Strict().DecodeString(strings.ReplaceAll(encoded, ",", "/"))
		if !closed || err != nil || len(raw)%2 != 0 {
			return asItStands
		}
		var units []uint16
		for pair := range slices.Chunk(raw, 2) {
			units = append(units, binary.BigEndian.Uint16(pair))
		}
		pieces[i+1] = string(utf16.Decode(units)) + rest
		if encoded == "" {
			pieces[i+1] = "&" + rest
		}
	}
	return strings.Join(pieces, "")
}

// findNamed takes the longest run of pieces that is a name, since names may hold commas.
func findNamed(setting string, available []string) (chosen []string, err error) {
	pieces := strings.Split(setting, ",")
	for len(pieces) > 0 {
		used, name := len(pieces), ""
		for ; used > 0 && name == ""; used-- {
			name = match(strings.TrimSpace(strings.Join(pieces[:used], ",")), available)
		}
		if wanted := strings.TrimSpace(pieces[0]); name == "" && wanted != "" {
			return nil, needsOwner("mailbox_not_found", "the account has no mailbox %q: set mailboxes to some of %q", wanted, available[:min(len(available), 40)])
		}
		if name != "" && !slices.Contains(chosen, name) {
			chosen = append(chosen, name)
		}
		pieces = pieces[used+1:]
	}
	if len(chosen) == 0 {
		return nil, invalid("mailboxes is %q: give names separated by commas, or leave it out", setting)
	}
	return chosen, nil
}

func match(wanted string, available []string) (found string) {
	for _, name := range available {
		if name == wanted || found == "" && strings.EqualFold(name, wanted) {
			found = name
		}
	}
	return found
}
