package imap

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"pdpp/pkg/connector"
)

const (
	codeConnectionLost = "connection_lost"
	codeTimeout        = "server_timeout"
)

// session is one signed-in connection.
type session struct {
	*imapclient.Client
	account *account
	conn    *idleConn
}

// idleConn fails when the server falls silent. It overrides the client's own
// deadlines, which wait forever for an answer to begin yet cut off a large
// message on a slow line.
type idleConn struct {
	net.Conn
	timeout  time.Duration
	timedOut atomic.Bool
}

func (c *idleConn) Read(p []byte) (int, error) {
	if err := c.SetDeadline(time.Now().Add(c.timeout)); err != nil {
		return 0, err
	}
	n, err := c.Conn.Read(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.timedOut.Store(true)
	}
	return n, err
}

func (*idleConn) SetReadDeadline(time.Time) error  { return nil }
func (*idleConn) SetWriteDeadline(time.Time) error { return nil }

// withSession signs in, calls work and hangs up.
func (a *account) withSession(ctx context.Context, work func(*session) error) error {
	raw, err := (&net.Dialer{Timeout: a.timeout}).DialContext(ctx, "tcp", a.address)
	if err != nil {
		return retryable("server_unreachable", "cannot reach %s: %v: check host, port and the network", a.address, err)
	}
	// Client.Close would wait for a half-read message, so the socket is closed instead.
	defer raw.Close()
	defer context.AfterFunc(ctx, func() { raw.Close() })()

	s := &session{account: a, conn: &idleConn{Conn: raw, timeout: a.timeout}}
	if err := s.secure(ctx); err != nil {
		return err
	}
	if err := s.signIn(); err != nil {
		return err
	}
	if err := work(s); err != nil {
		return err
	}
	_ = s.Logout().Wait() // A courtesy: the work is done either way.
	return nil
}

func (s *session) secure(ctx context.Context) (err error) {
	advice := "if the port is not for implicit TLS, pass --set tls=starttls"
	if s.account.startTLS {
		advice = "if the port is for implicit TLS, pass --set tls=implicit"
		s.Client, err = imapclient.NewStartTLS(s.conn, &imapclient.Options{TLSConfig: s.account.tls})
	} else {
		secured := tls.Client(s.conn, s.account.tls)
		if err = secured.HandshakeContext(ctx); err == nil {
			s.Client = imapclient.New(secured, nil)
		}
	}
	if err == nil {
		return nil
	}
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return needsOwner("tls_untrusted", "the certificate of %s cannot be trusted (%v), so the password was not sent: "+
			"check host or, for a private server, pass --set ca_file=FILE", s.account.address, untrusted.Err)
	}
	if s.conn.timedOut.Load() {
		return retryable(codeTimeout, "%s did not answer within %s: %s", s.account.address, s.account.timeout, advice)
	}
	return needsOwner("tls_failed", "cannot start TLS with %s (%v), so the password was not sent: %s", s.account.address, err, advice)
}

func (s *session) signIn() error {
	if err := s.WaitGreeting(); err != nil {
		return s.failure(err)
	}
	err := s.Login(s.account.username, s.account.password).Wait()
	refusal, ok := errors.AsType[*imap.Error](err)
	if !ok || isTemporary(refusal) {
		return s.failure(err)
	}
	return &connector.Error{Code: "credential_rejected", RecoveryHint: "refresh_credentials", Message: fmt.Sprintf(
		"%s refused the sign-in (%s): check username and password; most providers want an app password here", s.account.address, refusal.Text)}
}

func isTemporary(refusal *imap.Error) bool {
	switch refusal.Code {
	case imap.ResponseCodeUnavailable, imap.ResponseCodeInUse, imap.ResponseCodeLimit, imap.ResponseCodeServerBug:
		return true
	default:
		return false
	}
}

// failure gives a code to the error of a command.
func (s *session) failure(err error) error {
	refusal, refused := errors.AsType[*imap.Error](err)
	switch {
	case err == nil:
		return nil
	case refused:
		return retryable("server_error", "%s answered %q: run the connection again later", s.account.address, refusal.Text)
	case s.conn.timedOut.Load():
		return retryable(codeTimeout, "%s was silent for %s: run the connection again, or allow more with --set timeout=5m", s.account.address, s.account.timeout)
	}
	return retryable(codeConnectionLost, "the connection to %s broke (%v): run the connection again", s.account.address, err)
}

func retryable(code, format string, args ...any) error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...), Retryable: true, RecoveryHint: "retry_by_runtime"}
}

func needsOwner(code, format string, args ...any) error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...), RecoveryHint: "manual_action_required"}
}
