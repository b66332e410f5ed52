// Package imap collects mail from an IMAP server without changing anything on it.
package imap

import (
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"time"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

const (
	commitInterval = time.Second
	// maxBarrenConnections ends a run that keeps signing in and gets no mail.
	maxBarrenConnections = 20
)

type checkpoint struct {
	// Scope is the account and mode that the cursors hold for.
	Scope     string             `json:"scope"`
	Mailboxes map[string]*cursor `json:"mailboxes"`
}

type cursor struct {
	UIDValidity uint32 `json:"uid_validity"`
	LastUID     uint32 `json:"last_uid"`
	// Owed lists the UIDs up to LastUID that have not arrived, in the order to ask.
	Owed []uint32 `json:"owed,omitempty"`
	// Reach is how much of a server with limits the cursor was made to see.
	Reach reach `json:"reach,omitempty"`
}

type reach int

const (
	reachNewest reach = iota
	reachPastMessageLimit
	reachWholeMailbox
)

// cursorFor returns the cursor of the mailbox that s has open. It starts afresh
// if that is renumbered, or shows older mail than before. Ids come from content,
// so fetching again adds no duplicates.
func (c *checkpoint) cursorFor(s *session) *cursor {
	fresh := &cursor{UIDValidity: s.selected.validity}
	if s.uidOnly {
		fresh.Reach = reachWholeMailbox
	} else if s.messageLimit() > 0 {
		fresh.Reach = reachPastMessageLimit
	}
	name := s.selected.mailbox.name
	if at := c.Mailboxes[name]; at == nil || at.UIDValidity != fresh.UIDValidity || at.Reach < fresh.Reach {
		c.Mailboxes[name] = fresh
	}
	return c.Mailboxes[name]
}

type collector struct {
	run     *connector.Run
	mail    *mailparse.Importer
	account *account
	session *session
	state   checkpoint
	// dirty means that state has changed since it was last committed.
	dirty               bool
	committed, reported time.Time

	downloads         []*download
	fetched           int64
	barrenConnections int
	noLabels          bool
	// trouble kept new mail from arriving. It fails the run if nothing else did arrive.
	trouble error
}

// haltError is a coded reason why the server can be asked nothing more in this run.
type haltError struct{ error }

func (e haltError) Unwrap() error { return e.error }

// Collect fetches the messages that are new since the last run.
func Collect(ctx context.Context, run *connector.Run) (err error) {
	c := &collector{run: run, committed: time.Now()}
	if c.account, err = readAccount(run); err != nil {
		return err
	}
	if c.mail, err = mailparse.NewImporter(run); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, c.mail.Close()) }()
	scope := fmt.Sprintf("%s %s %s", c.account.username, c.account.tls.ServerName, c.mail.Mode())
	if run.State(mailparse.Stream, &c.state) != nil || c.state.Scope != scope || c.state.Mailboxes == nil {
		c.state = checkpoint{Scope: scope, Mailboxes: map[string]*cursor{}}
	}
	err = c.collect(ctx)
	if c.session != nil {
		c.session.close()
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return c.conclude(err)
}

// conclude saves the position. A run that the server stopped succeeds if it got
// anywhere, so that its schedule goes on, and says that more remains.
func (c *collector) conclude(err error) error {
	if err := c.commit(); err != nil {
		return err
	}
	if halt, ok := errors.AsType[haltError](err); ok && c.fetched > 0 {
		left := 0
		for _, d := range c.downloads {
			if d.at != nil {
				left += len(d.ahead) + len(d.at.Owed)
			}
		}
		remains := "more mail may remain"
		if left > 0 {
			remains = fmt.Sprintf("more remains (at least %d)", left)
		}
		err = c.mail.Skip(reasonIncomplete, fmt.Sprintf("the run stopped early, and %s; the next one goes on from here. The cause: %v", remains, halt))
	}
	if err == nil && c.fetched == 0 {
		err = c.trouble
	}
	if err != nil {
		return c.account.failure(err)
	}
	return c.run.Checkpoint(mailparse.Stream, c.state)
}

const reasonIncomplete = "incomplete"

func (c *collector) commit() error {
	if !c.dirty {
		return nil
	}
	c.dirty, c.committed = false, time.Now()
	return c.run.Commit(mailparse.Stream, c.state)
}

func (c *collector) commitIfDue() error {
	if time.Since(c.committed) < commitInterval {
		return nil
	}
	return c.commit()
}

// connect signs in, unless the last connection still stands.
func (c *collector) connect(ctx context.Context) error {
	if c.session != nil && !c.session.ended {
		return nil
	}
	if c.session != nil {
		c.session.close()
	}
	if err := c.commit(); err != nil {
		return err
	}
	if c.barrenConnections++; c.barrenConnections > maxBarrenConnections {
		return haltError{retryable("connection_lost", "%s keeps ending the connection: run the connection again later", c.account.address)}
	}
	s, err := c.account.connect(ctx)
	// A token that has signed in before, and now does not, has expired. Dovecot calls that a temporary failure.
	coded, _ := errors.AsType[*connector.Error](err)
	refused := coded != nil && (coded.Code == "credential_rejected" || coded.Code == "server_error")
	if refused && c.session != nil && c.account.password == "" {
		s, err = c.connectWithNewToken(ctx)
	}
	if err != nil {
		return haltError{err}
	}
	c.session = s
	return nil
}

func (c *collector) connectWithNewToken(ctx context.Context) (*session, error) {
	token, err := c.run.RenewAccessToken()
	if err != nil {
		return nil, retryable("token_expired", "the token stopped working during the run, and was not renewed (%v): run the connection again", err)
	}
	c.account.token = token
	return c.account.connect(ctx)
}

// collect asks for owed messages last, where a bad one can hold up no new mail.
func (c *collector) collect(ctx context.Context) error {
	if err := c.connect(ctx); err != nil {
		return err
	}
	mailboxes, err := c.session.chooseMailboxes(c.run.Setting("mailboxes"))
	if err != nil {
		return err
	}
	if err := c.reportUnread(mailboxes); err != nil {
		return err
	}
	opened := false
	for _, m := range mailboxes {
		d := &download{collector: c, mailbox: m, withheld: map[uint32]bool{}}
		c.downloads = append(c.downloads, d)
		err := c.setAside(d, d.fetchNew(ctx))
		if err := errors.Join(err, d.reportStandIns()); err != nil {
			return err
		}
		opened = opened || d.at != nil
	}
	if !opened && c.trouble == nil {
		return needsOwner("mailbox_unreadable", "%s opened no mailbox: check the mailboxes setting and that the account allows IMAP", c.account.address)
	}
	for _, d := range c.downloads {
		if d.at != nil && len(d.at.Owed) > 0 && len(d.ahead) == 0 {
			if err := cmp.Or(d.fetchOwed(ctx), d.reportStandIns()); isThrottle(err) {
				return haltError{c.account.failure(err)}
			} else if err != nil && !isServerFault(err) {
				return err
			}
		}
		if err := d.reportOwed(); err != nil {
			return err
		}
	}
	return nil
}

// setAside reports a mailbox that failed, so that the run can go on to the others.
func (c *collector) setAside(d *download, err error) error {
	switch {
	case !isServerFault(err):
		return err
	case isThrottle(err) || isNotConnected(err):
		return haltError{c.account.failure(err)}
	case len(d.ahead) > 0:
		c.trouble = err
		return c.mail.Skip(reasonIncomplete, fmt.Sprintf("more remains in %q (%d messages), which kept failing (%v); the next run goes on from here", d.mailbox.name, len(d.ahead), err))
	case d.total > 0:
		return nil // what failed is owed
	case isCut(err):
		c.trouble = err
	}
	return c.mail.Skip("mailbox_unreadable", fmt.Sprintf("the server would not open %q: %v", d.mailbox.name, err))
}
