package mbox

import (
	"bytes"
	"time"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/connectors/format/mailparse"
	"pdpp/internal/domain/envelope"
)

const (
	byteOrderMark = "\ufeff"
	// window is how much is looked at to tell a separator from a line of text.
	window = 8 << 10
)

// shape is how a line that starts with "From " goes on.
type shape int

const (
	shapeNone  shape = iota // not such a line
	shapeProse              // From Russia with love
	shapePatch              // the first line of a git patch, often pasted into mail
	shapeBare               // From -
	shapeDated              // From sender@shop.example Mon Jan  1 10:00:00 2024
)

var (
	datedLine = lazyre.New(`^From +(?:(.*?)\s+)??((?:Mon|Tue|Wed|Thu|Fri|Sat|Sun),? +` +
		`(?:\d+ +)?(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec) +\d+ .*\d:\d\d.*)`)
	bareLine = lazyre.New(`^From +(?:(?:-|MAILER-DAEMON|\S+@\S*[^\s:,.])(?:\s.*\d:\d\d.*\d)?)?\s*$`)
)

func startsWithFrom(text []byte) bool {
	return bytes.HasPrefix(text, []byte("From ")) || bytes.HasPrefix(text, []byte(byteOrderMark+"From "))
}

// firstLine drops the byte-order mark that joining two files leaves in the middle.
func firstLine(text []byte) (line, rest []byte) {
	line, rest, _ = bytes.Cut(bytes.TrimPrefix(text, []byte(byteOrderMark)), []byte("\n"))
	return bytes.TrimRight(line, "\r"), rest
}

func shapeOf(line []byte) shape {
	switch {
	case !startsWithFrom(line):
		return shapeNone
	case bytes.HasSuffix(line, []byte(" Mon Sep 17 00:00:00 2001")) && !bytes.ContainsAny(line, "@-"):
		return shapePatch
	}
	if _, date := cutDated(line); date != nil {
		return shapeDated
	} else if bareLine().Match(line) {
		return shapeBare
	}
	return shapeProse
}

// cutDated splits a line that starts with "From ". The date is nil unless it is shapeDated.
func cutDated(line []byte) (sender, date []byte) {
	// The pattern is slow, and most lines do not need it.
	sender, date, _ = bytes.Cut(line[len("From "):], []byte(" "))
	if len(sender) > 0 && mailparse.UsualDate(string(date)) != nil {
		return sender, date
	}
	if match := datedLine().FindSubmatch(line); match != nil {
		return match[1], match[2]
	}
	return nil, nil
}

// isSeparator reports whether a message begins at text. Not every program
// escapes "From " in a body, so the line must look like a separator, or like
// the file's first one (style), and a header must follow.
func isSeparator(text []byte, style shape) bool {
	if !startsWithFrom(text) {
		return false
	}
	line, rest := firstLine(text[:min(len(text), window)])
	if envelopeOf(line) != nil {
		return true
	}
	switch kind := shapeOf(line); kind {
	case shapeDated:
		_, _, field := mailparse.CutField(rest[:min(len(rest), 128)])
		sender, _ := cutDated(line)
		return field && !bytes.Contains(sender, []byte(" ")) || mailFields(bytes.TrimLeft(rest, "\r\n")) >= 2
	case shapeBare:
		return mailFields(rest) >= 1
	default:
		return kind == style && mailFields(rest) >= 2
	}
}

// mailFields counts the usual mail headers in the block that text starts with.
func mailFields(text []byte) (count int) {
	for line := range bytes.Lines(text) {
		name, _, ok := mailparse.CutField(line)
		switch name {
		case "from", "to", "date", "subject", "message-id", "received", "return-path", "delivered-to",
			"mime-version", "content-type", "x-mozilla-status", "x-gmail-labels":
			count++
		}
		continues := line[0] == ' ' || line[0] == '\t' || bytes.HasPrefix(line, []byte(">From "))
		if !ok && !continues {
			break
		}
	}
	return count
}

func separatorDate(line []byte) *time.Time {
	_, date := cutDated(line)
	return mailparse.ParseDate(string(date))
}

// envelopeOf reads a separator that pdpp wrote, and is nil for any other.
func envelopeOf(line []byte) *envelope.Envelope {
	sender, _, _ := bytes.Cut(line[len("From "):], []byte(" "))
	return envelope.Parse(string(sender))
}
