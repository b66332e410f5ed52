package imap

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// This file reads IMAP without checking its grammar. A validating client gives
// up on what the largest providers send: brackets in flags, a body ahead of its
// UID, Gmail's labels and Yahoo's UIDFETCH.

const (
	// maxReplyBytes bounds a reply, a message's body aside. It holds a search of three million UIDs.
	maxReplyBytes = 32 << 20
	maxReplyDepth = 32
)

var errOversized = errors.New("the server sent a reply too large to be IMAP")

// value is an atom, a string or a list.
type value struct {
	text   string
	quoted bool
	list   []value
}

func (v value) is(atom string) bool { return !v.quoted && strings.EqualFold(v.text, atom) }

func (v value) texts() []string {
	texts := make([]string, len(v.list))
	for i, item := range v.list {
		texts[i] = item.text
	}
	return texts
}

// reply is one response of the server.
type reply struct {
	// tag is "*", "+" or a command's.
	tag string
	// number comes before the name, as in "* 3 EXISTS".
	number uint32
	name   string
	// A status has a text and may have a code; anything else has values.
	code, codeValue, text string
	values                []value
}

func (r reply) isStatus() bool {
	return slices.Contains([]string{"OK", "NO", "BAD", "BYE", "PREAUTH"}, r.name)
}

// item returns one of a FETCH reply's items.
func (r reply) item(name string) value {
	if len(r.values) > 0 {
		items := r.values[0].list
		if i := slices.IndexFunc(items, func(v value) bool { return v.is(name) }); i >= 0 && i+1 < len(items) {
			return items[i+1]
		}
	}
	return value{}
}

func number(text string) uint32 {
	n, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return 0
	}
	return uint32(n)
}

// replyReader reads replies. It hands a message's body to onBody as it
// arrives, so that none is ever held whole.
type replyReader struct {
	in     *bufio.Reader
	onBody func(io.Reader) error
	left   int64
}

func (r *replyReader) next() (out reply, err error) {
	r.left = maxReplyBytes
	line, err := r.line()
	if err != nil {
		return out, err
	}
	if out.tag, line, _ = strings.Cut(line, " "); out.tag == "+" {
		return out, nil
	}
	if out.name, line, _ = strings.Cut(line, " "); strings.Trim(out.name, "0123456789") == "" {
		out.number = number(out.name)
		out.name, line, _ = strings.Cut(line, " ")
	}
	out.name = strings.ToUpper(out.name)
	if !out.isStatus() {
		out.values, err = r.values(line)
		return out, err
	}
	out.text = line
	if code, text, closed := strings.Cut(line, "]"); closed && strings.HasPrefix(code, "[") {
		out.code, out.codeValue, _ = strings.Cut(code[1:], " ")
		out.code, out.text = strings.ToUpper(out.code), strings.TrimSpace(text)
	}
	return out, nil
}

func (r *replyReader) line() (string, error) {
	var line strings.Builder
	for {
		piece, err := r.in.ReadSlice('\n')
		if r.left -= int64(len(piece)); r.left < 0 {
			return "", &brokenError{errOversized}
		}
		line.Write(piece)
		if err == nil {
			return strings.TrimRight(line.String(), "\r\n"), nil
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return "", &brokenError{err}
		}
	}
}

// values reads the rest of a reply, which goes on after each literal. Lists
// that are still open at its end are closed.
func (r *replyReader) values(line string) (_ []value, err error) {
	open := [][]value{nil}
	add := func(v value) { open[len(open)-1] = append(open[len(open)-1], v) }
	closeList := func() {
		list := open[len(open)-1]
		open = open[:len(open)-1]
		add(value{list: list})
	}
	for line = strings.TrimLeft(line, " "); line != "" && err == nil; line = strings.TrimLeft(line, " ") {
		current := open[len(open)-1]
		isBody := r.onBody != nil && len(open) == 2 && len(current) > 0 && current[len(current)-1].is("BODY[]")
		v := value{quoted: true}
		switch size, isLiteral := literalSize(line); {
		case line[0] == '(':
			if open, line = append(open, nil), line[1:]; len(open) > maxReplyDepth {
				err = &brokenError{errOversized}
			}
			continue
		case line[0] == ')':
			line = line[1:]
			if len(open) > 1 {
				closeList()
			}
			continue
		case isLiteral:
			if v.text, err = r.literal(size, isBody); err == nil {
				line, err = r.line()
			}
		case line[0] == '"':
			v.text, line = unquote(line)
			if isBody {
				err = r.onBody(strings.NewReader(v.text))
			}
		default:
			end := strings.IndexAny(line, " ()")
			if end < 0 {
				end = len(line)
			}
			v, line = value{text: line[:end]}, line[end:]
		}
		add(v)
	}
	for len(open) > 1 {
		closeList()
	}
	return open[0], err
}

func literalSize(rest string) (int64, bool) {
	if rest[0] != '{' || !strings.HasSuffix(rest, "}") {
		return 0, false
	}
	size, err := strconv.ParseInt(rest[1:len(rest)-1], 10, 64)
	return size, err == nil && size >= 0
}

func (r *replyReader) literal(size int64, isBody bool) (string, error) {
	content := &wholeReader{source: r.in, left: size}
	if isBody {
		if err := r.onBody(content); err != nil && content.err == nil {
			return "", err
		}
		_, err := io.Copy(io.Discard, content)
		return "", err
	}
	if r.left -= size; r.left < 0 {
		return "", &brokenError{errOversized}
	}
	text, err := io.ReadAll(content)
	return string(text), err
}

// wholeReader reads a literal, and keeps one that was cut off from passing as a short one.
type wholeReader struct {
	source io.Reader
	left   int64
	err    error
}

func (r *wholeReader) Read(p []byte) (int, error) {
	switch {
	case r.err != nil:
		return 0, r.err
	case r.left == 0:
		return 0, io.EOF
	}
	n, err := r.source.Read(p[:min(int64(len(p)), r.left)])
	if r.left -= int64(n); err != nil && r.left > 0 {
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		r.err = &brokenError{err}
	}
	return n, r.err
}

// unquote takes the quoted string at the start of line.
func unquote(line string) (text, rest string) {
	var out strings.Builder
	for i := 1; i < len(line); i++ {
		if line[i] == '"' {
			return out.String(), line[i+1:]
		}
		if line[i] == '\\' && i+1 < len(line) {
			i++
		}
		out.WriteByte(line[i])
	}
	return out.String(), ""
}

// quote returns text as an argument of a command: a quoted string if that can
// hold it, and otherwise a literal.
func quote(text string) argument {
	if strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return argument{inline: fmt.Sprintf("{%d}", len(text)), literal: text}
	}
	return argument{inline: `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`}
}

// argument is a part of a command. Its literal is sent once the server asks for it.
type argument struct{ inline, literal string }

// uidSet writes UIDs with each unbroken run as a range.
func uidSet(uids []uint32) string {
	var parts []string
	for i := 0; i < len(uids); i++ {
		first := uids[i]
		for i+1 < len(uids) && uids[i+1] == uids[i]+1 {
			i++
		}
		if uids[i] == first {
			parts = append(parts, fmt.Sprint(first))
		} else {
			parts = append(parts, fmt.Sprintf("%d:%d", first, uids[i]))
		}
	}
	return strings.Join(parts, ",")
}
