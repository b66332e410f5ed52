// Package mbox imports mailbox files, as Gmail Takeout, Thunderbird and Apple Mail write them.
package mbox

import (
	"bufio"
	"cmp"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/connectors/mbox/mailkind"
	"pdpp/pkg/connector"
)

// Manifest describes the connector.
//
//go:embed manifest.json
var Manifest []byte

// readerVersion changes when mail is read better, so that the next run mends what is stored.
const readerVersion = " reader=3"

type collector struct {
	run           *connector.Run
	mail          *mailparse.Importer
	progress      *progress
	buffer        *bufio.Reader
	before, after checkpoint
	labels        *labelBook
	// labelled means that a message of the current file had labels.
	labelled bool
	// settled names the files with labels that this run will probably not read again.
	settled  []string
	detached map[string][]textfile.File
	// found counts the messages imported by this run or known from the last.
	found, expunged int
	files           int
	// refusal is why the first file that looked like mail was passed over.
	refusal error
}

// Collect imports the mail at the path setting.
func Collect(ctx context.Context, run *connector.Run) (err error) {
	path := run.Setting("path")
	found, err := textfile.Find(ctx, run, textfile.Wanted{
		Reader: mailkind.Reader, Stream: mailparse.Stream, What: "mailbox files", Named: namedLikeMail, InOrder: true, Sort: sortFile,
		CodeForNone: textfile.CodeNoRecords,
	})
	if err != nil {
		return err
	}
	defer found.Close()
	mail, err := mailparse.NewImporter(run)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, mail.Close()) }()
	c := &collector{
		run: run, mail: mail, progress: &progress{ctx: ctx, run: run},
		buffer: bufio.NewReaderSize(nil, lookahead),
		after:  checkpoint{Mode: mail.Mode() + readerVersion, Files: map[string]mark{}},
		files:  len(found.Files), labels: newLabelBook(), detached: byMessageFolder(found.Aside),
	}
	if run.State(mailparse.Stream, &c.before) != nil || c.before.Mode != c.after.Mode {
		c.before = checkpoint{} // Reading everything again is always safe.
	}
	// What was read before a failure is kept.
	if err := cmp.Or(c.importAll(ctx, found.Files), mail.Flush(ctx)); err != nil {
		return err
	}
	return c.finish(path)
}

// importAll passes over what is not mail, unless the owner named that very file.
func (c *collector) importAll(ctx context.Context, files []textfile.File) error {
	for _, file := range files {
		c.progress.total += file.Size
		if last := c.before.Files[file.Name]; last.Labelled && last.Size == file.Size {
			c.settled = append(c.settled, file.Name)
		}
	}
	for _, file := range files {
		err := c.importFile(ctx, file)
		if refusal, ok := errors.AsType[notMail](err); ok && !file.Chosen {
			err = c.passOver(refusal.error)
		}
		if err != nil {
			return err
		}
		c.progress.base += file.Size
	}
	return nil
}

// notMail is the refusal of a file before anything was taken from it.
type notMail struct{ error }

func (n notMail) Unwrap() error { return n.error }

// passOver is silent about empty mail folders.
func (c *collector) passOver(why error) error {
	coded, ok := errors.AsType[*connector.Error](why)
	switch {
	case !ok, coded.Code == textfile.CodeChanged:
		return why
	case coded.Code == textfile.CodeEmpty:
		return nil
	case c.refusal == nil:
		c.refusal = why
	}
	return c.mail.Skip(coded.Code, coded.Message)
}

func (c *collector) importFile(ctx context.Context, file textfile.File) error {
	if isOutlook, err := c.importOutlook(ctx, file); isOutlook {
		return err
	}
	last, err := c.stillValid(file)
	if err != nil {
		return err
	}
	if last.Size == file.Size && last.Size > 0 {
		c.after.Files[file.Name] = last
		c.found += last.Messages
		return nil
	}
	raw, err := file.Open()
	if err != nil {
		return notMail{damaged(file.Name, err)}
	}
	defer raw.Close()
	metered := newMeter(raw, c.progress)
	content, err := unwrap(file.Name, metered)
	if err != nil {
		return c.unlessStopped(notMail{err})
	}
	if isSingleMessage(file.Name) {
		return c.importSingle(ctx, file.Name, content)
	}
	c.buffer.Reset(content)
	c.labelled = last.Labelled
	next, err := c.importMailbox(ctx, file, last)
	next.Size, next.SHA256, next.Labelled = metered.size, metered.sum(), c.labelled
	c.after.Files[file.Name] = next
	return c.unlessStopped(err)
}

// unlessStopped keeps a cancelled run from blaming the file that it was reading.
func (c *collector) unlessStopped(err error) error {
	if stopped := c.progress.ctx.Err(); stopped != nil {
		return stopped
	}
	return err
}

// stillValid returns the file's last mark if the file still starts with those
// bytes, and otherwise the zero mark.
func (c *collector) stillValid(file textfile.File) (mark, error) {
	last, ok := c.before.Files[file.Name]
	if !ok || last.Size > file.Size {
		return mark{}, nil
	}
	raw, err := file.Open()
	if err != nil {
		return mark{}, notMail{damaged(file.Name, err)}
	}
	defer raw.Close()
	metered := newMeter(io.LimitReader(raw, last.Size), c.progress)
	if _, err := io.Copy(io.Discard, metered); err != nil || metered.sum() != last.SHA256 {
		return mark{}, c.unlessStopped(damaged(file.Name, err))
	}
	return last, nil
}

func (c *collector) importMailbox(ctx context.Context, file textfile.File, last mark) (mark, error) {
	name, folder := file.Name, c.mailboxFolder(file.Name)
	mailbox := newSplitter(c.buffer)
	mailbox.seek(last.Resume)
	next, foundBefore := last, c.found
	c.found += last.Before
	// Identical messages without a Message-ID may be separate deliveries, so each
	// is kept. Counting them means that no later run can resume past the first.
	twins := map[string]int{}
	for mailbox.next() {
		if len(twins) == 0 {
			next.Resume, next.Before = mailbox.start, c.found-foundBefore
		}
		message, err := c.mail.Parse(mailbox)
		if mailbox.err != nil {
			break
		}
		if err != nil {
			return next, err
		}
		alone := !mailbox.framed && len(mailbox.peek(1)) == 0
		if err := c.unframe(file, mailbox, alone); err != nil {
			return next, err
		}
		if alone {
			folder = folderOf(name, true)
			addMaildirState(message, name)
		}
		if mailbox.exported == nil {
			addFolder(message, folder)
		} else if len(mailbox.exported.Labels) > 0 {
			message.Labels = mailbox.exported.Labels
		}
		if e := mailbox.exported; e != nil && e.Unread != nil {
			message.SetState(!*e.Unread, e.Starred)
		}
		if message.ReceivedAt == nil {
			message.ReceivedAt = mailbox.delivered
		}
		if message.MessageID == "" && !message.Expunged {
			if twins[message.ID]++; twins[message.ID] > 1 {
				message.Distinguish(strconv.Itoa(twins[message.ID]))
			}
		}
		if err := c.record(ctx, message, name); err != nil {
			return next, err
		}
	}
	next.Messages = c.found - foundBefore
	if mailbox.err == nil && mailbox.framed && mailbox.cut {
		return next, c.mail.Skip("ends_mid_line", name+" ends in the middle of a line, so it may be cut short: compare its size with that of the file it was copied from")
	}
	return next, damaged(name, mailbox.err)
}

// unframe leaves in the original only what is the message's. A file that is one message, as in a maildir, has no framing.
func (c *collector) unframe(file textfile.File, mailbox *splitter, alone bool) error {
	if !alone {
		c.mail.DropSeparator()
	}
	if mailbox.exported != nil && mailbox.exported.Unterminated {
		c.mail.DropLastLineEnd()
	}
	if !alone || !mailbox.unescaped {
		return nil
	}
	raw, err := file.Open()
	if err != nil {
		return damaged(file.Name, err)
	}
	defer raw.Close()
	content, err := unwrap(file.Name, raw)
	if err != nil {
		return err
	}
	return c.mail.SetOriginal(mailparse.TypeMessage, content)
}

func (c *collector) record(ctx context.Context, message *mailparse.Parsed, file string) error {
	if message.Expunged {
		c.expunged++
		return nil
	}
	// The labels that other, unchanged files gave the message are only in its record.
	if slices.ContainsFunc(c.settled, func(name string) bool { return name != file }) {
		c.settled = nil
		if err := c.run.Stored(mailparse.Stream, c.labels.addStored); err != nil {
			return err
		}
	}
	c.labelled = c.labelled || len(message.Labels) > 0
	message.Labels = c.labels.merge(message.ID, message.Labels)
	c.found++
	return c.mail.Record(ctx, message, file)
}

func (c *collector) finish(path string) error {
	if c.expunged > 0 {
		note := fmt.Sprintf("left out messages that Thunderbird has marked as deleted: %d", c.expunged)
		if c.found == 0 {
			return textfile.Errorf(textfile.CodeNoRecords, "%s holds only messages that were deleted in Thunderbird: choose another mail folder", path)
		}
		if err := c.mail.Skip("message_deleted", note); err != nil {
			return err
		}
	}
	if c.found == 0 {
		if c.refusal != nil {
			return c.refusal
		}
		return textfile.Errorf(textfile.CodeNoRecords, "%s holds no mail: set path to an mbox file, or to the folder that has one", path)
	}
	c.progress.count = c.progress.total
	if err := c.progress.report(); err != nil {
		return err
	}
	return c.run.Checkpoint(mailparse.Stream, c.after)
}
