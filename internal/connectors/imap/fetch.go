package imap

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"pdpp/internal/connectors/format/mailparse"
)

const itemThread = "X-GM-THRID" //nolint:misspell // Gmail's own spelling

type record struct {
	mailparse.Message
	Mailbox string `json:"mailbox"`
	UID     uint32 `json:"uid"`
}

// fetch asks for messages in one command, and returns those that did not come.
func (d *download) fetch(ctx context.Context, batch []uint32) (missing []uint32, err error) {
	s, missing := d.session, slices.Clone(batch)
	items, withLabels := "UID FLAGS INTERNALDATE", s.isGmail() && !d.noLabels
	if withLabels {
		items += " X-GM-LABELS " + itemThread
	}
	var message *mailparse.Parsed
	s.replies.onBody = func(body io.Reader) (err error) {
		message, err = d.mail.Parse(body)
		return err
	}
	defer func() { s.replies.onBody = nil }()
	err = s.do(fmt.Sprintf("UID FETCH %s (%s BODY.PEEK[])", uidSet(batch), items), func(r reply) error {
		m, uid := message, number(r.item("UID").text)
		message = nil
		if r.name == "UIDFETCH" {
			uid = r.number
		} else if uid == 0 && len(batch) == 1 {
			uid = batch[0] // its UID came in a reply of its own
		}
		i := slices.Index(missing, uid)
		if m == nil || i < 0 {
			return nil
		}
		missing = slices.Delete(missing, i, i+1)
		s.delivered++
		if isStandIn(&m.Message) {
			d.standIns = append(d.standIns, uid)
		} else if err := d.record(ctx, uid, m, r); err != nil {
			return err
		}
		return d.arrived(uid)
	})
	if refusal, ok := errors.AsType[*refusalError](err); ok && refusal.name == "BAD" && withLabels && !isThrottle(err) && d.fetched == 0 {
		d.noLabels = true
		if err := d.mail.Skip("labels_unavailable", fmt.Sprintf("the server would not give Gmail's labels and thread ids (%v), so the messages have none", refusal)); err != nil {
			return missing, err
		}
		return d.fetch(ctx, missing)
	}
	return missing, err
}

func (d *download) record(ctx context.Context, uid uint32, m *mailparse.Parsed, r reply) error {
	delivered, err := time.Parse("_2-Jan-2006 15:04:05 -0700", r.item("INTERNALDATE").text)
	delivered = delivered.UTC()
	if err == nil {
		m.ReceivedAt = &delivered
	}
	if m.MessageID == "" {
		m.Distinguish(delivered.Format(time.RFC3339))
	}
	// The number is the one that Takeout writes in a header, so both give one thread.
	if thread := r.item(itemThread); thread.text != "" && !thread.is("NIL") {
		m.ThreadID = thread.text
	}
	m.Labels = append(m.Labels, d.mailbox.name)
	flags := r.item("FLAGS").texts()
	has := func(name string) bool {
		return slices.ContainsFunc(flags, func(flag string) bool { return strings.EqualFold(flag, name) })
	}
	m.SetState(has(`\Seen`), has(`\Flagged`))
	for _, flag := range flags {
		if flag != "" && !strings.HasPrefix(flag, `\`) {
			m.Labels = append(m.Labels, flag)
		}
	}
	for _, label := range r.item("X-GM-LABELS").texts() {
		// Gmail's own, such as \Inbox, lose their mark, as they do in Takeout.
		m.Labels = append(m.Labels, decodeName(strings.TrimPrefix(label, `\`)))
	}
	slices.Sort(m.Labels)
	m.Labels = slices.Compact(m.Labels)
	if err := d.mail.Complete(ctx, m, fmt.Sprintf("UID %d in %s", uid, d.mailbox.name)); err != nil {
		return err
	}
	return d.run.Record(mailparse.Stream, m.ID, record{m.Message, d.mailbox.name, uid})
}
