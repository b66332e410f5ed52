package imap

import (
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/domain/hostenv"
)

// reportUnread tells a verification of the mailboxes that its verdict does not cover.
func (c *collector) reportUnread(chosen []mailbox) error {
	if c.run.Setting(hostenv.Verifying) == "" {
		return nil
	}
	all, err := c.session.list()
	if err != nil {
		return err
	}
	// At Gmail, the view of all mail holds whatever is not in the junk or the trash.
	hasAll := c.session.isGmail() && slices.ContainsFunc(all, func(m listed) bool { return m.has(attributeAll) && slices.Contains(chosen, m.mailbox) })
	var unread []string
	for _, m := range all {
		if !slices.Contains(chosen, m.mailbox) && (!hasAll || m.discarded(all)) {
			unread = append(unread, strconv.Quote(m.name))
		}
	}
	if len(unread) == 0 {
		return nil
	}
	return c.mail.Skip("other_mailboxes", "mailboxes that are read only if the mailboxes setting names them or is *: "+strings.Join(unread, ", "))
}
