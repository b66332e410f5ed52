package imap

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// session is one signed-in connection. It runs one command at a time.
type session struct {
	account *account
	conn    net.Conn
	replies replyReader
	hangUp  func()
	// ended means that no further command can be sent.
	ended        bool
	commands     int
	capabilities []string
	// uidOnly means that the server shows the whole of each mailbox (RFC 9586).
	uidOnly  bool
	selected selection
	// delivered counts the messages that came over this connection.
	delivered int
}

// idleConn fails when the server falls silent, yet lets a large message take its time.
type idleConn struct {
	net.Conn
	timeout time.Duration
}

func (c idleConn) Read(p []byte) (int, error) {
	if err := c.SetReadDeadline(time.Now().Add(c.timeout)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}

func (c idleConn) Write(p []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(c.timeout)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}

// connect signs in. Its errors are coded.
func (a *account) connect(ctx context.Context) (*session, error) {
	raw, err := (&net.Dialer{Timeout: a.timeout}).DialContext(ctx, "tcp", a.address)
	if err != nil {
		return nil, retryable("server_unreachable", "cannot reach %s: %v: check host, port and the network", a.address, err)
	}
	release := context.AfterFunc(ctx, func() { raw.Close() })
	s := &session{account: a, hangUp: func() { release(); raw.Close() }}
	s.use(idleConn{raw, a.timeout})
	if err = s.secure(ctx); err == nil {
		err = s.signIn()
	}
	if err != nil {
		s.hangUp()
		return nil, a.failure(err)
	}
	return s, nil
}

// use drops whatever was buffered, so that nothing sent before TLS counts as sent under it.
func (s *session) use(conn net.Conn) {
	s.conn, s.replies, s.capabilities = conn, replyReader{in: bufio.NewReaderSize(conn, 64<<10)}, nil
}

func (s *session) close() {
	if !s.ended {
		_ = s.do("LOGOUT", nil) // A courtesy: the work is done either way.
	}
	s.hangUp()
}

func (s *session) secure(ctx context.Context) (err error) {
	a, advice := s.account, "if the port is not for implicit TLS, pass --set tls=starttls"
	if a.startTLS {
		// The greeting is not awaited, since a port for implicit TLS would send none.
		advice, err = "if the port is for implicit TLS, pass --set tls=implicit", s.do("STARTTLS", nil)
	}
	if err == nil {
		secured := tls.Client(s.conn, a.tls)
		err = secured.HandshakeContext(ctx)
		s.use(secured)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE) {
			return &brokenError{err} // an overloaded server hangs up at once
		}
	}
	refusal, refused := errors.AsType[*refusalError](err)
	untrusted, isUntrusted := errors.AsType[*tls.CertificateVerificationError](err)
	switch {
	case err == nil && a.startTLS:
		return nil
	case err == nil:
		return s.awaitGreeting()
	case refused && isTemporary(refusal):
		return err
	case isUntrusted:
		return needsOwner("tls_untrusted", "the certificate of %s cannot be trusted (%v), so the password was not sent: "+
			"check host or, for a private server, pass --set ca_file=FILE", a.address, untrusted.Err)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return retryable("server_timeout", "%s did not answer within %s: %s", a.address, a.timeout, advice)
	}
	return needsOwner("tls_failed", "cannot start TLS with %s (%v), so the password was not sent: %s", a.address, err, advice)
}

func (s *session) awaitGreeting() error {
	greeting, err := s.next()
	if err == nil && greeting.name != "OK" && greeting.name != "PREAUTH" {
		return needsOwner("server_error", "%s does not greet as an IMAP server does: check host and port", s.account.address)
	}
	return err
}

// next reads a reply, and notes what it says of the session.
func (s *session) next() (reply, error) {
	r, err := s.replies.next()
	switch {
	case err != nil:
		s.ended = true
	case r.name == "BYE":
		s.ended, err = true, &refusalError{r}
	case r.name == "CAPABILITY":
		s.capabilities = strings.Fields(strings.ToUpper(strings.Join(value{list: r.values}.texts(), " ")))
	case r.code == "CAPABILITY":
		s.capabilities = strings.Fields(strings.ToUpper(r.codeValue))
	case r.name == "EXISTS":
		s.selected.messages = int(r.number)
	case r.name == "EXPUNGE":
		s.selected.messages--
	}
	return r, err
}

func (s *session) write(text string) error {
	if _, err := io.WriteString(s.conn, text); err != nil {
		s.ended = true
		return &brokenError{err}
	}
	return nil
}

// do sends a command and shows each reply, its last included, to see, which may be nil.
func (s *session) do(command string, see func(reply) error, arguments ...argument) error {
	s.commands++
	tag := "p" + strconv.Itoa(s.commands)
	// The server asks for each piece after the first.
	pieces := []string{tag + " " + command}
	for _, arg := range arguments {
		pieces[len(pieces)-1] += " " + arg.inline
		if arg.literal != "" {
			pieces = append(pieces, arg.literal)
		}
	}
	return s.converse(tag, pieces, see)
}

func (s *session) converse(tag string, pieces []string, see func(reply) error) error {
	r, err := reply{tag: "+"}, error(nil)
	for err == nil && r.tag != tag {
		if r.tag == "+" {
			// With nothing left to send, an empty line asks for the reason of a failed sign-in.
			pieces = append(pieces, "")
			err, pieces = s.write(pieces[0]+"\r\n"), pieces[1:]
		}
		if err == nil {
			r, err = s.next()
		}
		if err == nil && see != nil {
			err = see(r)
		}
	}
	if err != nil {
		s.ended = true
		return err
	}
	if r.name != "OK" {
		err = &refusalError{r}
		s.ended = endsSession(err)
	}
	return err
}

func (s *session) has(capability string) bool { return slices.Contains(s.capabilities, capability) }

func (s *session) isGmail() bool { return s.has("X-GM-EXT-1") }

// messageLimit is the most messages that one command may cover (RFC 9738), or 0.
func (s *session) messageLimit() uint32 {
	for _, capability := range s.capabilities {
		if limit, ok := strings.CutPrefix(capability, "MESSAGELIMIT="); ok {
			return number(limit)
		}
	}
	return 0
}

func (s *session) batchSize() int {
	if limit := s.messageLimit(); limit > 0 {
		return int(min(limit, maxBatch))
	}
	return maxBatch
}
