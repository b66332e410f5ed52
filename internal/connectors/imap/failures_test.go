package imap

import (
	"errors"
	"io"
	"net"
	"strconv"
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
	"pdpp/internal/testenv/dovecottest"
	"pdpp/pkg/connector"
)

func asksForNewCredentials(t *testing.T, a *mailAccount) {
	result := a.run(settings{"password": "not-the-password"}, nil)
	wantFailure(t, result, "credential_rejected", "app password")
	coded, _ := errors.AsType[*connector.Error](result.Err)
	if coded.RecoveryHint != "refresh_credentials" || coded.Retryable || strings.Contains(coded.Message, "not-the-password") {
		t.Errorf("error = %+v", coded)
	}
}

func insistsOnVerifiedTLS(t *testing.T, a *mailAccount, server *dovecottest.Server) {
	a.deliver("INBOX", "one")
	wantSubjects(t, a.run(settings{"port": server.StartTLSPort, "tls": "starttls"}, nil), "one")
	wantSubjects(t, a.run(settings{"port": "", "host": dovecottest.Host + ":" + server.Port}, nil), "one")
	wantFailure(t, a.run(settings{"ca_file": ""}, nil), "tls_untrusted", "ca_file")
	wantFailure(t, a.run(settings{"ca_file": "", "port": server.StartTLSPort, "tls": "starttls"}, nil), "tls_untrusted", "ca_file")
	wantFailure(t, a.run(settings{"host": "localhost"}, nil), "tls_untrusted", "localhost")
	wantFailure(t, a.run(settings{"port": server.StartTLSPort}, nil), "tls_failed", "tls=starttls")
	wantFailure(t, a.run(settings{"tls": "starttls"}, nil), "tls_failed", "tls=implicit")
}

// listen serves each connection to the port that it returns.
func listen(t *testing.T, serve func(net.Conn)) string {
	listener, err := net.Listen("tcp", dovecottest.Host+":0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer conn.Close()
				serve(conn)
			}()
		}
	}()
	return strconv.Itoa(listener.Addr().(*net.TCPAddr).Port)
}

// relay passes on the server's first bytes, then calls after and hangs up.
func (a *mailAccount) relay(limit int64, after func()) string {
	return listen(a.t, func(client net.Conn) {
		server, err := net.Dial("tcp", net.JoinHostPort(dovecottest.Host, a.settings["port"]))
		if err != nil {
			return
		}
		defer server.Close()
		go func() { _, _ = io.Copy(server, client) }()
		_, _ = io.CopyN(client, server, limit)
		after()
	})
}

var longText = strings.Repeat("A line of a long message.\n", 4000) + "End"

func resumesAfterADroppedConnection(t *testing.T, a *mailAccount) {
	for _, subject := range []string{"one", "two", "three"} {
		dovecottest.Deliver(t, a.client, "INBOX", letter(subject, longText), nil)
	}
	result := a.run(settings{"port": a.relay(int64(len(longText))*3/2, func() {})}, nil)
	for _, r := range wantSubjects(t, result, "one", "two", "three") {
		if r.Body != longText {
			t.Errorf("%s has %d bytes of text, want %d", r.Subject, len(r.Body), len(longText))
		}
	}
	wantFailure(t, a.run(settings{"port": a.relay(int64(len(longText))/2, func() {})}, nil), "connection_lost", "again")
}

func givesUpOnAStalledMessage(t *testing.T, a *mailAccount) {
	dovecottest.Deliver(t, a.client, "INBOX", letter("one", longText), nil)
	port := a.relay(int64(len(longText))/2, func() { <-t.Context().Done() })
	result := a.run(settings{"port": port, "timeout": "1s"}, nil)
	if result.Code() != "server_timeout" || len(result.Records) > 0 {
		t.Errorf("got %d records and %s: %v", len(result.Records), result.Code(), result.Err)
	}
}

func TestNoPasswordWithoutStartTLS(t *testing.T) {
	heard := make(chan string, 1)
	port := listen(t, func(conn net.Conn) {
		_, _ = io.WriteString(conn, "* OK [CAPABILITY IMAP4rev1] ready\r\n")
		command := make([]byte, 100)
		n, _ := conn.Read(command)
		tag, _, _ := strings.Cut(string(command[:n]), " ")
		_, _ = io.WriteString(conn, tag+" BAD unknown command\r\n")
		rest, _ := io.ReadAll(conn)
		heard <- string(command[:n]) + string(rest)
	})
	given := settings{"host": dovecottest.Host, "port": port, "tls": "starttls", "username": "owner", "password": "secret"}
	wantFailure(t, connectortest.Run(t, Collect, given, nil), "tls_failed", "password was not sent")
	if said := <-heard; strings.Contains(said, "secret") {
		t.Errorf("the server heard %q", said)
	}
}

func TestBadSettings(t *testing.T) {
	a := &mailAccount{t: t, settings: settings{"host": dovecottest.Host, "port": listen(t, func(net.Conn) {}), "username": "owner", "password": "secret"}}
	for advice, changed := range map[string]settings{
		"--set host=":          {"host": ""},
		"name alone":           {"host": "imaps://" + dovecottest.Host},
		"--set username=":      {"username": " "},
		"from 1 to 65535":      {"port": "imap"},
		"implicit or starttls": {"tls": "none"},
		"such as 60s":          {"timeout": "soon"},
		"is not a file":        {"ca_file": t.TempDir()},
		"holds no certificate": {"ca_file": connectortest.File(t, "ca.pem", "text")},
		"true or false":        {"attachments": "some"},
	} {
		wantFailure(t, a.run(changed, nil), "invalid_setting", advice)
	}
	wantFailure(t, a.run(settings{"password": ""}, nil), "credential_missing", "--secret password=")
}

func TestManifest(t *testing.T) {
	if m, err := connector.ParseManifest(Manifest); err != nil || m.Key != "imap" {
		t.Errorf("got %+v, %v", m, err)
	}
}

func passesAnUnreadableMessage(t *testing.T, a *mailAccount, server *dovecottest.Server) {
	user := a.settings["username"]
	server.Fill(t, user, 10)
	server.Chmod(t, user, 3, 0)
	first := a.run(nil, nil)
	wantSubjects(t, first, subjects(1, 2, 4, 5, 6, 7, 8, 9, 10)...)
	wantSkip(t, first, "message_unavailable", "UID 3")
	wantSubjects(t, a.run(nil, first.State))
	server.Chmod(t, user, 3, 0o644)
	wantSubjects(t, a.run(nil, first.State), "3")
}
