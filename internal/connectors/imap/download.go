package imap

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/pkg/connector"
)

const (
	maxBatch         = 200
	progressInterval = 200 * time.Millisecond
	// A mailbox is left for the next run after this many messages in a row have
	// ended the connection, or been refused.
	maxBreaks   = 5
	maxRefusals = maxBatch
)

// errRenumbered means that a mailbox's UIDs changed between two connections of a run.
var errRenumbered = &refusalError{reply{name: "NO", text: "it was renumbered during the run"}}

// download is the fetching of one mailbox.
type download struct {
	*collector
	mailbox mailbox
	// at is nil until the mailbox has been opened.
	at *cursor
	// ahead holds, in order, the new messages above the cursor.
	ahead []uint32
	// withheld holds the messages that failed in this run, and why the last one did.
	withheld map[uint32]bool
	why      error
	// standIns are the items that came as Exchange's notice, and are yet to be reported.
	standIns []uint32

	count, total     int64
	breaks, refusals int
}

// open leaves the collector signed in, with the mailbox open.
func (d *download) open(ctx context.Context) error {
	if err := d.connect(ctx); err != nil || d.session.selected.mailbox == d.mailbox {
		return err
	}
	s := d.session
	if err := s.examine(d.mailbox); err != nil {
		return err
	}
	if d.at != nil && d.at.UIDValidity != s.selected.validity {
		s.selected = selection{}
		return errRenumbered
	}
	if d.at == nil {
		d.at = d.state.cursorFor(s)
	}
	return nil
}

// ask opens the mailbox and calls question, once more if the connection ends.
func (d *download) ask(ctx context.Context, question func(*session) error) (err error) {
	for range 2 {
		if err = d.open(ctx); err == nil {
			err = question(d.session)
		}
		if !isServerFault(err) || isThrottle(err) || !d.session.ended {
			break
		}
	}
	return err
}

func (d *download) fetchNew(ctx context.Context) error {
	err := d.ask(ctx, func(s *session) (err error) {
		d.ahead, err = s.uidsAfter(d.at.LastUID)
		return err
	})
	if err != nil {
		return err
	}
	if err := d.reportHidden(); err != nil {
		return err
	}
	return d.fetchAll(ctx, d.ahead)
}

// reportHidden says so when the server holds more than it lists.
func (d *download) reportHidden() error {
	s, name := d.session, d.mailbox.name
	windowed := s.messageLimit() > 0 && !s.uidOnly && slices.Contains([]int{10_000, 100_000}, s.selected.messages)
	switch {
	case d.at.LastUID > 0:
	case windowed:
		return d.mail.Skip("mailbox_truncated", fmt.Sprintf("the server shows only the newest %d messages of %q: "+
			"move older mail to other mailboxes or, at Yahoo and AOL, put \"export.\" before the host", s.selected.messages, name))
	case len(d.ahead) < s.selected.messages:
		return d.mail.Skip("mailbox_truncated", fmt.Sprintf("the server counts %d messages in %q but lists only %d", s.selected.messages, name, len(d.ahead)))
	}
	return nil
}

// fetchOwed asks again for what earlier runs did not get, and forgets what is gone.
func (d *download) fetchOwed(ctx context.Context) error {
	var owed []uint32
	err := d.ask(ctx, func(s *session) (err error) {
		owed, err = s.stillThere(d.at.Owed)
		return err
	})
	if err != nil {
		return err
	}
	d.at.Owed = slices.Clone(owed)
	return d.fetchAll(ctx, slices.DeleteFunc(owed, func(uid uint32) bool { return d.withheld[uid] }))
}

// fetchAll goes by batches. What a batch did not bring is asked for singly,
// since one bad message can take the rest of its command with it.
func (d *download) fetchAll(ctx context.Context, uids []uint32) error {
	d.count, d.total = 0, int64(len(uids))
	for batch := range slices.Chunk(uids, d.session.batchSize()) {
		if len(batch) > 1 {
			if err := d.open(ctx); err != nil {
				return err
			}
			var err error
			if batch, err = d.fetch(ctx, batch); isThrottle(err) && len(batch) > 0 {
				d.owe(batch[0]) // in case the refusal is about that message alone
			}
			if err != nil && (!isServerFault(err) || isThrottle(err)) {
				return err
			}
		}
		for _, uid := range batch {
			if err := d.fetchAlone(ctx, uid); err != nil {
				return err
			}
		}
		if err := d.commit(); err != nil {
			return err
		}
	}
	return nil
}

// fetchAlone leaves a message owed if the server will not give it.
func (d *download) fetchAlone(ctx context.Context, uid uint32) error {
	if err := d.open(ctx); err != nil {
		return err
	}
	s := d.session
	missing, err := d.fetch(ctx, []uint32{uid})
	switch {
	case err != nil && (!isServerFault(err) || ctx.Err() != nil):
		return err
	case len(missing) == 0:
		return nil
	case isThrottle(err):
		d.owe(uid)
		return err
	case s.ended && s.delivered > 0:
		return d.fetchAlone(ctx, uid) // Servers drop long downloads, so only a new connection shows whose fault it is.
	case s.ended:
		d.breaks++
	case err != nil:
		d.refusals++
	}
	if isCut(err) && uid > d.at.LastUID {
		d.trouble = err
	}
	d.owe(uid)
	d.withheld[uid] = true
	if err != nil {
		d.why = err
	}
	if d.breaks >= maxBreaks || d.refusals >= maxRefusals {
		return err
	}
	return d.commitIfDue()
}

// pass moves the cursor to a message. New ones that it passes over are owed.
func (d *download) pass(uid uint32) {
	d.dirty = true
	i, isNew := slices.BinarySearch(d.ahead, uid)
	if !isNew {
		d.at.Owed = slices.DeleteFunc(d.at.Owed, func(owed uint32) bool { return owed == uid })
		return
	}
	d.at.Owed, d.at.LastUID, d.ahead = append(d.at.Owed, d.ahead[:i]...), uid, d.ahead[i+1:]
}

// owe puts a message last among the owed, so that a few hopeless ones cannot starve the rest.
func (d *download) owe(uid uint32) {
	d.pass(uid)
	d.at.Owed = append(d.at.Owed, uid)
}

func (d *download) arrived(uid uint32) error {
	d.pass(uid)
	d.fetched++
	d.breaks, d.refusals, d.barrenConnections = 0, 0, 0
	if d.count++; d.count == d.total || time.Since(d.reported) >= progressInterval {
		d.reported = time.Now()
		err := d.run.Progress(connector.Progress{
			Stream: mailparse.Stream, Count: d.count, Total: d.total,
			Message: fmt.Sprintf("%s: %d of %d messages", d.mailbox.name, d.count, d.total),
		})
		if err != nil {
			return err
		}
	}
	return d.commitIfDue()
}

// reportOwed names what the server withheld.
func (d *download) reportOwed() error {
	if d.at == nil || len(d.at.Owed) == 0 {
		return nil
	}
	which := nameUIDs(d.at.Owed)
	if refusal, ok := errors.AsType[*refusalError](d.why); ok {
		which += ": " + refusal.Error()
	}
	return d.mail.Skip("message_unavailable", fmt.Sprintf("the server withheld %d of the messages in %q (%s); the next run asks again", len(d.at.Owed), d.mailbox.name, which))
}

// nameUIDs lists the first few of some messages.
func nameUIDs(uids []uint32) string {
	const named = 10
	which := "UID " + uidSet(slices.Sorted(slices.Values(uids))[:min(len(uids), named)])
	if len(uids) > named {
		which += " and others"
	}
	return which
}
