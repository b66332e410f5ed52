package imap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/emersion/go-imap/v2"
	"github.com/emersion/go-imap/v2/imapclient"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/pkg/connector"
)

type record struct {
	mailparse.Message
	Mailbox string   `json:"mailbox"`
	UID     imap.UID `json:"uid"`
}

// download is the fetching of one mailbox.
type download struct {
	*collector
	session      *session
	mailbox      string
	at           *cursor
	count, total int64
}

// arrival is the answer about one message. Its parts come in any order.
type arrival struct {
	uid       imap.UID
	flags     []imap.Flag
	delivered time.Time
	message   *mailparse.Parsed
}

func (d *download) fetch(ctx context.Context, batch []imap.UID) error {
	for _, uid := range batch {
		if uid > d.at.LastUID {
			d.at.LastUID, d.at.Owed = uid, append(d.at.Owed, uid)
		}
	}
	command := d.session.Fetch(imap.UIDSetNum(batch...), &imap.FetchOptions{
		UID: true, Flags: true, InternalDate: true, BodySection: []*imap.FetchItemBodySection{{Peek: true}},
	})
	for answer := command.Next(); answer != nil; answer = command.Next() {
		got, err := d.receive(answer)
		if err != nil {
			return err
		}
		// Without a date the answer was cut short, and the message stays owed.
		if got.message != nil && !got.delivered.IsZero() {
			if err := d.record(ctx, got); err != nil {
				return err
			}
		}
	}
	err := command.Close()
	if refusal, ok := errors.AsType[*imap.Error](err); ok && refusal.Type == imap.StatusResponseTypeNo {
		return nil // Whatever was withheld stays owed.
	}
	return d.session.failure(err)
}

func (d *download) receive(answer *imapclient.FetchMessageData) (got arrival, err error) {
	for item := answer.Next(); item != nil; item = answer.Next() {
		switch item := item.(type) {
		case imapclient.FetchItemDataUID:
			got.uid = item.UID
		case imapclient.FetchItemDataFlags:
			got.flags = item.Flags
		case imapclient.FetchItemDataInternalDate:
			got.delivered = item.Time.UTC()
		case imapclient.FetchItemDataBodySection:
			if item.Literal == nil {
				continue
			}
			body := &wholeReader{source: item.Literal, left: item.Literal.Size()}
			if got.message, err = d.mail.Parse(body); body.err != nil {
				return got, d.session.failure(body.err)
			}
			if err != nil {
				return got, err
			}
		}
	}
	return got, nil
}

// wholeReader keeps a message that was cut off from passing as a short one.
type wholeReader struct {
	source io.Reader
	left   int64
	err    error
}

func (r *wholeReader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.source.Read(p)
	if r.left -= int64(n); err != nil && r.left > 0 {
		if r.err = err; errors.Is(err, io.EOF) {
			r.err = io.ErrUnexpectedEOF
		}
		return n, r.err
	}
	return n, err
}

func (d *download) record(ctx context.Context, got arrival) error {
	m := got.message
	m.ReceivedAt = &got.delivered
	if m.MessageID == "" {
		m.Distinguish(got.delivered.Format(time.RFC3339))
	}
	m.Labels = append(m.Labels, d.mailbox)
	for _, flag := range got.flags {
		if !strings.HasPrefix(string(flag), `\`) {
			m.Labels = append(m.Labels, string(flag))
		}
	}
	slices.Sort(m.Labels)
	m.Labels = slices.Compact(m.Labels)
	if err := d.mail.Complete(ctx, m, fmt.Sprintf("UID %d in %s", got.uid, d.mailbox)); err != nil {
		return err
	}
	if err := d.run.Record(mailparse.Stream, m.ID, record{m.Message, d.mailbox, got.uid}); err != nil {
		return err
	}
	d.at.Owed = slices.DeleteFunc(d.at.Owed, func(uid imap.UID) bool { return uid == got.uid })
	d.fetched++
	if d.count++; d.count < d.total && time.Since(d.reported) < progressInterval {
		return nil
	}
	d.reported = time.Now()
	return d.run.Progress(connector.Progress{
		Stream: mailparse.Stream, Count: d.count, Total: d.total,
		Message: fmt.Sprintf("%s: %d of %d messages", d.mailbox, d.count, d.total),
	})
}
