package dovecottest

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func (s *Server) maildir(username string) string {
	return filepath.Join(s.dir, "mail", username, "Maildir")
}

func messageFile(n int) string { return fmt.Sprintf("%d.M1P1.test:2,", 1_700_000_000+n) }

// Fill gives a user's empty INBOX messages of about a kilobyte, far faster than
// Deliver. Message N has the UID N and the subject "N".
func (s *Server) Fill(t testing.TB, username string, count int) {
	t.Helper()
	s.FillUnopened(t, username, count)
	_, err := s.Client(t, username).Select("INBOX", nil).Wait()
	check(t, err)
}

// FillUnopened is Fill for a server that takes no password. The messages get their UIDs when the INBOX is first opened.
func (s *Server) FillUnopened(t testing.TB, username string, count int) {
	t.Helper()
	for _, folder := range []string{"..", ".", "cur", "new", "tmp"} {
		path := filepath.Join(s.maildir(username), folder)
		check(t, os.MkdirAll(path, 0o777))
		check(t, os.Chmod(path, 0o777)) // Dovecot may run as another user
	}
	body := strings.Repeat("A line of an ordinary message.\r\n", 30)
	for n := 1; n <= count; n++ {
		message := fmt.Sprintf("From: billing@shop.example\r\nMessage-ID: <%d@shop.example>\r\nSubject: %[1]d\r\n\r\n%s", n, body)
		check(t, os.WriteFile(filepath.Join(s.maildir(username), "cur", messageFile(n)), []byte(message), 0o644)) //nolint:gosec // Dovecot may run as another user
	}
}

// Chmod changes the mode of a message of Fill's. With 0, Dovecot cannot read it.
func (s *Server) Chmod(t testing.TB, username string, n int, mode os.FileMode) {
	t.Helper()
	check(t, os.Chmod(filepath.Join(s.maildir(username), "cur", messageFile(n)), mode))
}

// OAuthOnly returns the configuration of a server that, like Microsoft's, takes
// XOAUTH2 and no password. It asks userinfoURL whose a token is.
func OAuthOnly(t testing.TB, userinfoURL string) string {
	t.Helper()
	file, err := os.CreateTemp("/tmp", "dovecot-oauth")
	check(t, err)
	t.Cleanup(func() { check(t, os.Remove(file.Name())) })
	_, err = fmt.Fprintf(file, "introspection_mode = auth\nintrospection_url = %s\nusername_attribute = id\n", userinfoURL)
	check(t, err)
	check(t, file.Chmod(0o644))
	check(t, file.Close())
	return fmt.Sprintf("auth_mechanisms = xoauth2\npassdb {\n driver = oauth2\n mechanisms = xoauth2\n args = %s\n}", file.Name())
}

// StartOnMbox runs Dovecot with a copy of an mbox file as every user's INBOX.
func StartOnMbox(t testing.TB, path string) *Server {
	t.Helper()
	s := Start(t, "mail_location = mbox:~/folders:INBOX=%h/../../inbox.mbox", "mbox_write_locks = fcntl")
	content, err := os.ReadFile(path)
	check(t, err)
	inbox := filepath.Join(s.dir, "inbox.mbox")
	check(t, os.WriteFile(inbox, content, 0o600))
	if _, credential := runAs(t); credential != nil {
		check(t, os.Chown(inbox, int(credential.Uid), int(credential.Gid)))
	}
	return s
}
