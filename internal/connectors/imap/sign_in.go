package imap

import (
	"encoding/base64"
	"errors"
	"slices"

	"pdpp/internal/base/version"
)

const oauthAdvice = `register an OAuth client, store it with "pdppctl auth-configs create imap --set provider=NAME", and sign in with --auth-config`

func (s *session) signIn() error {
	if err := s.learnCapabilities(); err != nil {
		return err
	}
	err := s.authenticate()
	if refusal, ok := errors.AsType[*refusalError](err); ok && !isTemporary(refusal) {
		advice := "check username and password; most providers want an app password here"
		if s.account.password == "" {
			advice = "check that username is the account that signed in, and that it allows IMAP; or sign in again"
		}
		return needsCredential("credential_rejected", "%s refused the sign-in (%s): %s", s.account.address, refusal.text, advice)
	}
	if err == nil {
		err = s.learnCapabilities()
	}
	if err == nil && s.has("ID") {
		err = s.identify()
	}
	if err == nil && s.has("UIDONLY") {
		// Without it Yahoo and AOL show only the newest 10,000 messages of a mailbox.
		err = s.do("ENABLE UIDONLY", func(r reply) error {
			s.uidOnly = s.uidOnly || r.name == "ENABLED" && slices.ContainsFunc(r.values, func(v value) bool { return v.is("UIDONLY") })
			return nil
		})
		if !s.ended {
			return nil // After a refusal, a mailbox that looks cut short is reported.
		}
	}
	return err
}

// identify names the client (RFC 2971), without which NetEase opens no mailbox.
// Any other server may refuse the command.
func (s *session) identify() error {
	err := s.do(`ID ("name" "pdpp" "version" `+quote(version.Version).inline+`)`, nil)
	if !s.ended {
		return nil
	}
	return err
}

func (s *session) learnCapabilities() error {
	if s.capabilities != nil {
		return nil
	}
	return s.do("CAPABILITY", nil)
}

func (s *session) authenticate() error {
	a := s.account
	takesToken, takesLogin, takesPlain := s.has("AUTH=XOAUTH2"), !s.has("LOGINDISABLED"), s.has("AUTH=PLAIN")
	s.capabilities = nil // they change with signing in
	switch {
	case a.password == "" && takesToken:
		return s.sasl("XOAUTH2", "user="+a.username+"\x01auth=Bearer "+a.token+"\x01\x01")
	case a.password == "":
		return needsCredential("oauth_unsupported", "%s does not sign in with OAuth (XOAUTH2), so the token was not sent: check host, or pass --secret password=env:VARIABLE", a.address)
	case takesLogin:
		return s.do("LOGIN", nil, quote(a.username), quote(a.password))
	case takesPlain:
		return s.sasl("PLAIN", "\x00"+a.username+"\x00"+a.password)
	}
	return needsOwner("oauth_required", "%s takes no password, so none was sent: %s", a.address, oauthAdvice)
}

// sasl waits to be asked for the response, which every server supports.
func (s *session) sasl(mechanism, response string) error {
	const tag = "auth"
	return s.converse(tag, []string{tag + " AUTHENTICATE " + mechanism, base64.StdEncoding.EncodeToString([]byte(response))}, nil)
}
