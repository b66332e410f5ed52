package imap

import (
	"slices"
	"strings"

	"github.com/emersion/go-imap/v2"
)

// chooseMailboxes resolves the mailboxes setting against what the server has.
func (s *session) chooseMailboxes(setting string) ([]string, error) {
	listed, err := s.List("", "*", nil).Collect()
	if err != nil {
		return nil, s.failure(err)
	}
	listed = slices.DeleteFunc(listed, func(m *imap.ListData) bool {
		return has(m, imap.MailboxAttrNoSelect) || has(m, imap.MailboxAttrNonExistent)
	})
	slices.SortFunc(listed, func(a, b *imap.ListData) int { return strings.Compare(a.Mailbox, b.Mailbox) })
	names := func(keep func(*imap.ListData) bool) (kept []string) {
		for _, m := range listed {
			if keep(m) {
				kept = append(kept, m.Mailbox)
			}
		}
		return kept
	}
	// A view of all mail goes first, so that a real folder has the last word on where a message is.
	everything := names(func(m *imap.ListData) bool { return has(m, imap.MailboxAttrAll) })
	switch setting = strings.TrimSpace(setting); {
	case setting == "" && len(everything) > 0 && s.Caps().Has("X-GM-EXT-1"):
		return everything, nil // Gmail's other mailboxes are labels on the same messages.
	case setting == "" || setting == "*":
		return append(everything, names(func(m *imap.ListData) bool {
			discarded := has(m, imap.MailboxAttrTrash) || has(m, imap.MailboxAttrJunk)
			return !has(m, imap.MailboxAttrAll) && (setting == "*" || !discarded)
		})...), nil
	}
	return findNamed(setting, names(func(*imap.ListData) bool { return true }))
}

func has(m *imap.ListData, attribute imap.MailboxAttr) bool {
	return slices.ContainsFunc(m.Attrs, func(a imap.MailboxAttr) bool { return strings.EqualFold(string(a), string(attribute)) })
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
