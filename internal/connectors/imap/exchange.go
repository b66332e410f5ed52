package imap

import (
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/connectors/format/mailparse"
)

// isStandIn reports whether a message is the notice that Exchange serves for an
// item that it cannot turn into mail. A person who quotes the notice has an address.
func isStandIn(m *mailparse.Message) bool {
	return strings.HasPrefix(m.Subject, "Retrieval using the IMAP4 protocol failed") &&
		(strings.Contains(m.From, "Microsoft Exchange") || !strings.Contains(m.FromAddress, "@"))
}

// itemFolders are Exchange's folders for other things than mail. They are
// fetched all the same, since they are listed like any other and can hold mail too.
var itemFolders = []string{"calendar", "contacts", "journal", "notes", "tasks"}

// reportStandIns counts what Exchange would not give.
func (d *download) reportStandIns() error {
	uids := d.standIns
	d.standIns = nil
	top, _, _ := strings.Cut(strings.ToLower(d.mailbox.name), "/")
	switch {
	case len(uids) == 0:
		return nil
	case slices.Contains(itemFolders, top):
		return d.mail.Skip("not_mail", fmt.Sprintf("left out the appointments, contacts, tasks or notes in %q (%d); export those from Outlook", d.mailbox.name, len(uids)))
	}
	return d.mail.Skip("item_unreadable", fmt.Sprintf("the server could not give %d of the items in %q as mail (%s); they are appointments, contacts or damaged messages, "+
		"so look at them in Outlook", len(uids), d.mailbox.name, nameUIDs(uids)))
}

// isNotConnected reports whether Microsoft took the sign-in but opened no mail.
func isNotConnected(err error) bool { return says(err, "authenticated but not connected") }

// endsSession reports whether a refusal holds for every later command of its connection.
func endsSession(err error) bool { return isNotConnected(err) || says(err, "accesstokenexpired") }
