package imap

import (
	"bufio"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"pdpp/internal/testenv/connectortest"
	"pdpp/internal/testenv/dovecottest"
)

// provider is a server with the habits that Dovecot lacks. Every mailbox of
// it holds the same messages, whose subjects are their UIDs.
type provider struct {
	capabilities string
	uids         []uint32
	// list and flags are the untagged answers to LIST and EXAMINE.
	list, flags string
	// limit is how many messages a command covers, and window how many are shown without UIDONLY.
	limit, window int
	// answer, unless it returns "", replaces the answer to a command. TAG stands for its tag.
	answer func(command string) string
	// message, unless it returns "", replaces a FETCH reply. One with TAG or BYE ends the command.
	message func(uid uint32, literal string) string

	mu    sync.Mutex
	heard []string
}

func upTo(last uint32) (uids []uint32) {
	for uid := range last {
		uids = append(uids, uid+1)
	}
	return uids
}

func subjects(uids ...uint32) (all []string) {
	for _, uid := range uids {
		all = append(all, fmt.Sprint(uid))
	}
	return all
}

func (p *provider) start(t *testing.T) *mailAccount {
	site := httptest.NewTLSServer(nil) // for its certificate
	site.Close()
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: site.Certificate().Raw})
	port := listen(t, func(conn net.Conn) { p.serve(tls.Server(conn, site.TLS)) })
	return &mailAccount{t: t, settings: settings{
		"host": dovecottest.Host, "port": port, "ca_file": connectortest.File(t, "ca.pem", string(authority)), "username": "owner", "password": "secret",
	}}
}

// change alters the server between runs, and returns what it has heard so far.
func (p *provider) change(fn func()) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	fn()
	return strings.Join(p.heard, "\n")
}

func (p *provider) serve(conn net.Conn) {
	send := func(text string) { _, _ = io.WriteString(conn, text+"\r\n") }
	send("* OK ready")
	var tag string
	uidOnly, continued := false, false
	for lines := bufio.NewScanner(conn); lines.Scan(); {
		command := lines.Text()
		if !continued {
			tag, command, _ = strings.Cut(command, " ")
		}
		var answer string
		p.change(func() {
			p.heard = append(p.heard, command)
			if p.answer != nil {
				answer = p.answer(command)
			}
			if answer == "" {
				uidOnly = uidOnly || command == "ENABLE UIDONLY"
				answer = p.usual(command, uidOnly)
			}
		})
		continued = strings.HasPrefix(answer, "+")
		send(strings.ReplaceAll(answer, "TAG", tag))
		if strings.Contains(answer, "* BYE") {
			return
		}
	}
}

func (p *provider) usual(command string, uidOnly bool) string {
	shown, words := p.uids, strings.Fields(command+" - - -")
	if p.window > 0 && !uidOnly {
		shown = shown[len(shown)-p.window:]
	}
	switch {
	case words[0] == "CAPABILITY":
		return "* CAPABILITY IMAP4rev1 " + p.capabilities + "\r\nTAG OK done"
	case words[0] == "ENABLE":
		return "* ENABLED UIDONLY\r\nTAG OK done"
	case words[0] == "LIST" && p.list == "":
		return `* LIST () "/" INBOX` + "\r\nTAG OK done"
	case words[0] == "LIST":
		return p.list + "\r\nTAG OK done"
	case words[0] == "EXAMINE":
		return fmt.Sprintf("%s* %d EXISTS\r\n* OK [UIDVALIDITY 7] ok\r\n* OK [UIDNEXT %d] ok\r\nTAG OK [READ-ONLY] done", p.flags, len(shown), slices.Max(shown)+1)
	case words[1] == "SEARCH":
		found, code := p.covered(shown, words[3])
		return "* SEARCH " + strings.Join(subjects(found...), " ") + "\r\nTAG OK " + code + "done"
	case words[1] == "FETCH":
		found, code := p.covered(shown, words[2])
		return p.fetch(found, uidOnly, code)
	}
	return "TAG OK done"
}

func (p *provider) covered(shown []uint32, set string) (found []uint32, code string) {
	for part := range strings.SplitSeq(strings.ReplaceAll(set, "*", fmt.Sprint(slices.Max(shown))), ",") {
		ends := strings.Split(part, ":")
		first, _ := strconv.Atoi(ends[0])
		last, _ := strconv.Atoi(ends[len(ends)-1])
		for _, uid := range shown {
			if min(first, last) <= int(uid) && int(uid) <= max(first, last) {
				found = append(found, uid)
			}
		}
	}
	if p.limit > 0 && len(found) > p.limit {
		found = found[len(found)-p.limit:]
		code = fmt.Sprintf("[MESSAGELIMIT %d %d] ", p.limit, found[0])
	}
	return found, code
}

const internalDate = `INTERNALDATE " 1-Mar-2024 10:00:00 +0100"`

func (p *provider) fetch(uids []uint32, uidOnly bool, code string) string {
	var answer strings.Builder
	for i, uid := range uids {
		text := letter(fmt.Sprint(uid), "Text")
		literal, reply := fmt.Sprintf("{%d}\r\n%s", len(text), text), ""
		if p.message != nil {
			reply = p.message(uid, literal)
		}
		switch {
		case strings.Contains(reply, "TAG") || strings.Contains(reply, "* BYE"):
			return answer.String() + reply
		case reply != "":
			answer.WriteString(reply + "\r\n")
		case uidOnly:
			fmt.Fprintf(&answer, "* %d UIDFETCH (FLAGS () %s BODY[] %s)\r\n", uid, internalDate, literal)
		default:
			fmt.Fprintf(&answer, "* %d FETCH (UID %d FLAGS () %s BODY[] %s)\r\n", i+1, uid, internalDate, literal)
		}
	}
	return answer.String() + "TAG OK " + code + "done"
}

// answering gives one answer to each command that begins with prefix.
func answering(prefix, answer string) func(string) string {
	return func(command string) string {
		if strings.HasPrefix(command, prefix) {
			return answer
		}
		return ""
	}
}

// failing gives one answer in place of each of those messages.
func failing(answer string, uids ...uint32) func(uint32, string) string {
	return func(uid uint32, _ string) string {
		if slices.Contains(uids, uid) {
			return answer
		}
		return ""
	}
}

func wantSkip(t *testing.T, result connectortest.Result, reasons, words string) {
	t.Helper()
	if result.Reasons() != reasons || reasons != "" && !strings.Contains(result.Skips[0].Message, words) {
		t.Errorf("skips = %+v, want %q saying %q", result.Skips, reasons, words)
	}
}
