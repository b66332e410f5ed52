package mailparse

import (
	"bytes"
	"errors"
	"io"
	"strings"
)

// header holds the unfolded, undecoded fields that we use, by lower-case name.
type header map[string]string

const gmailThread = "x-gm-thrid" //nolint:misspell // Gmail's own spelling

func isKept(name string) bool {
	switch name {
	case "message-id", "in-reply-to", "references", "subject", "from", "to", "cc", "bcc", "date", "received",
		"content-type", "content-disposition", "content-transfer-encoding", "content-id",
		appleLength, gmailThread, "x-gmail-labels", "x-keywords", "x-mozilla-keys", "x-mozilla-status":
		return true
	}
	return false
}

// CutField splits the first line of a header field into its lower-case name and its value.
func CutField(line []byte) (name string, value []byte, ok bool) {
	before, value, ok := bytes.Cut(line, []byte(":"))
	before = bytes.TrimRight(before, " \t")
	if !ok || len(before) == 0 || len(before) > 100 || bytes.ContainsFunc(before, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", nil, false
	}
	return strings.ToLower(string(before)), value, true
}

// readHeader stops after a blank line, or before text that is no header. It
// passes over a mailbox separator that travelled with the message.
func (p *parser) readHeader(in *scanner) header {
	head := header{}
	var name string
	var value []byte
	for in.next() {
		line := bytes.TrimRight(in.line, "\r\n")
		if !in.continued && len(line) == 0 {
			break
		}
		if nextName, nextValue, ok := CutField(line); ok && !in.continued {
			p.addField(head, name, value)
			name, value = nextName, append(value[:0], nextValue...)
			continue
		}
		indented := in.continued || line[0] == ' ' || line[0] == '\t'
		if !indented || name == "" {
			separator := bytes.HasPrefix(bytes.TrimPrefix(line, []byte(">")), []byte("From "))
			line = append([]byte(" "), line...)
			if in.unread = name == "" && !separator || !in.fieldFollows(); in.unread {
				break
			}
		}
		if len(value) <= maxField {
			value = append(value, line...)
		}
	}
	p.addField(head, name, value)
	return head
}

// HeaderOffset finds a header behind the few stray lines that some programs put
// first, such as "Microsoft Mail Internet Headers Version 2.0". It returns -1 if there is none.
func HeaderOffset(text []byte) int {
	const mostStray, enoughFields = 3, 3
	start, at, stray, fields := -1, 0, 0, 0
	for line := range bytes.Lines(text) {
		name, _, isField := CutField(line)
		switch {
		case isField:
			if start < 0 {
				start = at
			}
			if isKept(name) {
				fields++
			}
		case start < 0 && stray < mostStray:
			stray++
		case start < 0 || line[0] != ' ' && line[0] != '\t':
			return -1
		}
		at += len(line)
		if fields == enoughFields {
			return start
		}
	}
	return -1
}

// skipToHeader passes over the current line, and further stray ones, if a header follows.
func (s *scanner) skipToHeader() bool {
	s.line = bytes.Clone(s.line) // Peek may move the buffer.
	ahead, err := s.source.Peek(8 << 10)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	offset := HeaderOffset(ahead)
	if offset < 0 {
		return false
	}
	for s.unread = false; offset > 0 && s.advance(); {
		offset -= len(s.line)
	}
	return true
}

// fieldFollows tells a header that was folded without indentation from a body
// that lacks the blank line before it, by whether the header goes on.
func (s *scanner) fieldFollows() bool {
	s.line = bytes.Clone(s.line) // Peek may move the buffer.
	ahead, err := s.source.Peek(1 << 10)
	if err != nil && !errors.Is(err, io.EOF) {
		s.err = err
	}
	for line := range bytes.Lines(ahead) {
		if len(bytes.TrimSpace(line)) == 0 || bytes.HasPrefix(line, []byte("--")) {
			return false
		}
		if name, _, ok := CutField(line); ok && (isKept(name) || strings.Contains(name, "-")) {
			return true
		}
	}
	return false
}

func (p *parser) addField(head header, name string, value []byte) {
	// isKept also tells a header from text, in which a line may well begin with "Status:".
	isStatus := name == "status" || name == "x-status"
	if !isKept(name) && !isStatus && (name != "content-location" || !p.keepsLocations) {
		return
	}
	text := string(bytes.Trim(value, " \t"))
	if earlier := head[name]; earlier != "" {
		if text == "" || name != "to" && name != "cc" && name != "bcc" {
			return
		}
		text = earlier + ", " + text
	}
	if len(text) > maxField {
		text = text[:maxField]
		p.message.lose("header_truncated", "its "+name+" header was cut at 64 KiB")
	}
	head[name] = text
}
