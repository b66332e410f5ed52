// Package imap collects mail from an IMAP server without changing anything on it.
package imap

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/emersion/go-imap/v2"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

const (
	batchSize        = 200
	progressInterval = 200 * time.Millisecond
)

type checkpoint struct {
	// Scope is the account and mode that the cursors hold for.
	Scope     string             `json:"scope"`
	Mailboxes map[string]*cursor `json:"mailboxes"`
}

type cursor struct {
	UIDValidity uint32   `json:"uid_validity"`
	LastUID     imap.UID `json:"last_uid"`
	// Owed lists the UIDs up to LastUID that were asked for but have not arrived.
	Owed []imap.UID `json:"owed,omitempty"`
}

type collector struct {
	run      *connector.Run
	mail     *mailparse.Importer
	state    checkpoint
	fetched  int64
	reported time.Time
}

// Collect fetches the messages that are new since the last run.
func Collect(ctx context.Context, run *connector.Run) (err error) {
	account, err := readAccount(run)
	if err != nil {
		return err
	}
	mail, err := mailparse.NewImporter(run)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, mail.Close()) }()
	c := &collector{run: run, mail: mail}
	scope := fmt.Sprintf("%s %s %s", account.username, account.tls.ServerName, mail.Mode())
	if run.State(mailparse.Stream, &c.state) != nil || c.state.Scope != scope || c.state.Mailboxes == nil {
		c.state = checkpoint{Scope: scope, Mailboxes: map[string]*cursor{}}
	}
	// Servers drop long downloads, so sign in again for as long as that gets further.
	for {
		before := c.fetched
		err := account.withSession(ctx, func(s *session) error { return c.collect(ctx, s) })
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			return run.Checkpoint(mailparse.Stream, c.state)
		case c.fetched == before || !isInterruption(err):
			return err
		}
	}
}

func isInterruption(err error) bool {
	coded, ok := errors.AsType[*connector.Error](err)
	return ok && (coded.Code == codeConnectionLost || coded.Code == codeTimeout)
}

func (c *collector) collect(ctx context.Context, s *session) error {
	names, err := s.chooseMailboxes(c.run.Setting("mailboxes"))
	if err != nil {
		return err
	}
	opened := 0
	for _, name := range names {
		selected, err := s.Select(name, &imap.SelectOptions{ReadOnly: true}).Wait()
		if refusal, ok := errors.AsType[*imap.Error](err); ok {
			if err := c.mail.Skip("mailbox_unreadable", fmt.Sprintf("the server would not open %q: %s", name, refusal.Text)); err != nil {
				return err
			}
			continue
		}
		if err != nil {
			return s.failure(err)
		}
		opened++
		if err := c.collectMailbox(ctx, s, name, selected); err != nil {
			return err
		}
	}
	if opened == 0 {
		return needsOwner("mailbox_unreadable", "%s opened no mailbox: check the mailboxes setting and that the account allows IMAP", s.account.address)
	}
	return nil
}

func (c *collector) collectMailbox(ctx context.Context, s *session, name string, selected *imap.SelectData) error {
	at := c.state.Mailboxes[name]
	if at == nil || at.UIDValidity != selected.UIDValidity {
		// Ids come from content, so fetching a renumbered mailbox again adds no duplicates.
		at = &cursor{UIDValidity: selected.UIDValidity}
		c.state.Mailboxes[name] = at
	}
	if selected.NumMessages == 0 {
		return nil
	}
	wanted, err := s.wantedUIDs(at)
	if err != nil {
		return err
	}
	download := &download{collector: c, session: s, mailbox: name, at: at, total: int64(len(wanted))}
	for batch := range slices.Chunk(wanted, batchSize) {
		if err := download.fetch(ctx, batch); err != nil {
			return err
		}
	}
	if len(at.Owed) > 0 {
		return c.mail.Skip("message_unavailable", fmt.Sprintf("the server withheld %d of the messages in %q; the next run asks again", len(at.Owed), name))
	}
	return nil
}

// wantedUIDs lists the new and the owed messages, and forgets owed ones that are gone.
func (s *session) wantedUIDs(at *cursor) ([]imap.UID, error) {
	set := imap.UIDSetNum(at.Owed...)
	set.AddRange(at.LastUID+1, 0)
	found, err := s.UIDSearch(&imap.SearchCriteria{UID: []imap.UIDSet{set}}, nil).Wait()
	if err != nil {
		return nil, s.failure(err)
	}
	// "N:*" matches the newest message even when that is below N.
	uids := slices.DeleteFunc(found.AllUIDs(), func(uid imap.UID) bool { return uid <= at.LastUID && !slices.Contains(at.Owed, uid) })
	slices.Sort(uids)
	firstNew, _ := slices.BinarySearch(uids, at.LastUID+1)
	at.Owed = slices.Clone(uids[:firstNew])
	return uids, nil
}
