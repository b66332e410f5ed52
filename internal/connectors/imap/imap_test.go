package imap

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"
	"github.com/google/go-cmp/cmp"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/testenv/connectortest"
	"pdpp/internal/testenv/dovecottest"
)

type settings = connectortest.Settings

// mailAccount is one user of a server.
type mailAccount struct {
	t        *testing.T
	client   *imapclient.Client
	settings settings
}

func newAccount(t *testing.T, server *dovecottest.Server) *mailAccount {
	name := strings.ToLower(strings.ReplaceAll(t.Name(), "/", "."))
	return &mailAccount{t, server.Client(t, name), settings{
		"host": dovecottest.Host, "port": server.Port, "ca_file": server.CAFile, "username": name, "password": dovecottest.Password,
	}}
}

func letter(subject, body string) string {
	return fmt.Sprintf("From: Billing <billing@shop.example>\nMessage-ID: <%s@shop.example>\nSubject: %[1]s\n\n%s\n", subject, body)
}

func (a *mailAccount) deliver(mailbox string, subjects ...string) {
	for _, subject := range subjects {
		dovecottest.Deliver(a.t, a.client, mailbox, letter(subject, "Text"), nil)
	}
}

func (a *mailAccount) run(changed settings, prior connectortest.State) connectortest.Result {
	all := maps.Clone(a.settings)
	maps.Copy(all, changed)
	return connectortest.Run(a.t, Collect, all, prior)
}

func wantSubjects(t *testing.T, result connectortest.Result, want ...string) []record {
	t.Helper()
	records := connectortest.Data[record](t, result, mailparse.Stream)
	var got []string
	for _, r := range records {
		got = append(got, r.Subject)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("subjects = %q, want %q", got, want)
	}
	return records
}

func wantFailure(t *testing.T, result connectortest.Result, code, advice string) {
	t.Helper()
	if result.Code() != code || !strings.Contains(result.Err.Error(), advice) {
		t.Errorf("got %s: %v; want %s with %q", result.Code(), result.Err, code, advice)
	}
}

func TestAgainstDovecot(t *testing.T) {
	server := dovecottest.Start(t)
	for name, test := range map[string]func(*testing.T, *mailAccount){
		"fields":      recordsFieldsAndLeavesMailUnread,
		"incremental": fetchesOnlyNewMail,
		"renumbered":  keepsIDsWhenUIDValidityChanges,
		"mailboxes":   choosesMailboxes,
		"password":    asksForNewCredentials,
		"dropped":     resumesAfterADroppedConnection,
		"stalled":     givesUpOnAStalledMessage,
		"unreadable":  func(t *testing.T, a *mailAccount) { passesAnUnreadableMessage(t, a, server) },
		"tls":         func(t *testing.T, a *mailAccount) { insistsOnVerifiedTLS(t, a, server) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newAccount(t, server))
		})
	}
}

func recordsFieldsAndLeavesMailUnread(t *testing.T, a *mailAccount) {
	delivered := time.Date(2024, 3, 1, 9, 0, 0, 0, time.UTC)
	dovecottest.Deliver(t, a.client, "INBOX", "Subject: =?iso-8859-1?q?Caf=E9?=\nContent-Type: text/html\n\n<p>From <b>us</b></p>\n",
		&imap.AppendOptions{Time: delivered, Flags: []imap.Flag{imap.FlagFlagged, "receipts"}})
	got := wantSubjects(t, a.run(nil, nil), "Café")[0]
	want := record{Mailbox: "INBOX", UID: 1, Message: mailparse.Message{
		ID: got.ID, Subject: "Café", Body: "From us", ReceivedAt: &delivered,
		Labels: []string{"INBOX", "receipts"}, References: []string{}, Attachments: []string{}, Unread: new(true), Starred: true,
	}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	status, err := a.client.Status("INBOX", &imap.StatusOptions{NumUnseen: true}).Wait()
	if err != nil || *status.NumUnseen != 1 {
		t.Errorf("the message is no longer unseen: %+v, %v", status, err)
	}
}

func fetchesOnlyNewMail(t *testing.T, a *mailAccount) {
	empty := a.run(nil, nil)
	wantSubjects(t, empty)
	a.deliver("INBOX", "one", "two")
	first := a.run(nil, empty.State)
	wantSubjects(t, first, "one", "two")
	wantSubjects(t, a.run(nil, first.State))
	a.deliver("INBOX", "three")
	wantSubjects(t, a.run(nil, first.State), "three")
}

func keepsIDsWhenUIDValidityChanges(t *testing.T, a *mailAccount) {
	a.deliver("Work", "one", "two")
	first := a.run(nil, nil)
	before := wantSubjects(t, first, "one", "two")
	if err := a.client.Delete("Work").Wait(); err != nil {
		t.Fatal(err)
	}
	a.deliver("Work", "three", "one")
	after := wantSubjects(t, a.run(nil, first.State), "three", "one")
	if after[1].ID != before[0].ID || after[0].ID == before[0].ID {
		t.Errorf("ids follow UIDs rather than messages: %+v, then %+v", before, after)
	}
}

func choosesMailboxes(t *testing.T, a *mailAccount) {
	a.deliver("INBOX", "inbox")
	a.deliver("Trash", "trash")
	a.deliver("Junk", "junk")          // without the attribute, as at iCloud
	a.deliver("Deleted Items", "kept") // another mailbox is the trash
	a.deliver("Büro/Tax, 2024", "tax")
	wantSubjects(t, a.run(nil, nil), "tax", "kept", "inbox")
	wantSubjects(t, a.run(settings{"mailboxes": "*"}, nil), "tax", "kept", "inbox", "junk", "trash")
	wantSubjects(t, a.run(settings{"mailboxes": "trash, Büro/Tax, 2024, Trash,"}, nil), "trash", "tax")
	wantFailure(t, a.run(settings{"mailboxes": "INBOX,Sent"}, nil), "mailbox_not_found", `no mailbox "Sent"`)
}

func TestGmailIsReadThroughAllMailAlone(t *testing.T) {
	t.Parallel()
	a := newAccount(t, dovecottest.Start(t, "imap_capability = +X-GM-EXT-1"))
	a.deliver("INBOX", "one")
	a.deliver("All Mail", "one", "archived")
	result := a.run(nil, nil)
	wantSubjects(t, result, "one", "archived")
	wantSkip(t, result, "labels_unavailable", "") // Dovecot only claims the extension
}
