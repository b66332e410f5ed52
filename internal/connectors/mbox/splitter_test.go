package mbox

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/testenv/connectortest"
)

func TestBoundaries(t *testing.T) {
	quoted := separator + "From: old@shop.example\nSubject: old\n\nquoted"
	withLength := func(length int, body string) string {
		return fmt.Sprintf("%sSubject: a\nContent-Length: %d\n\n%s\n\n", separator, length, body)
	}
	kept := func(body string) [2]string { return [2]string{letter("a", body), body} }
	for name, test := range map[string][2]string{
		"prose":                kept("Hi\n\nFrom Russia with love\nYear: 1963"),
		"prose before headers": kept("Hi\n\nFrom the archive:\nFrom: old@shop.example\nSubject: old"),
		"an address":           kept("Hi\n\nFrom sales@shop.example we heard nothing\nSubject: none"),
		"a dated line alone":   kept("Hi\n\n" + separator + "was how it began"),
		"opening hours":        kept("From Mon to Fri 9:00\nPhone: 555"),
		"an appointment":       kept("From our call on Mon Jan 1 at 10:00\nAgenda: none"),
		"a patch":              kept("From 1a2b3c Mon Sep 17 00:00:00 2001\nFrom: dev@shop.example\nSubject: fix"),
		"a long line":          kept(strings.Repeat("x", lookahead+1<<20)),
		"escaped":              {letter("a", ">From here\n>>From there\n> From afar"), "From here\n>From there\n> From afar"},
		"no blank line before": {strings.TrimSuffix(letter("a", "Hi"), "\n"), "Hi"},
		"Content-Length":       {withLength(len(quoted)+1, quoted), quoted},
		"stale Content-Length": {withLength(40, "Hi"), "Hi"},
		"joined files":         {byteOrderMark + letter("a", "Hi") + byteOrderMark, "Hi"},
	} {
		t.Run(name, func(t *testing.T) {
			var got []string
			for _, m := range messagesOf(t, collect(t, connectortest.File(t, "mail", test[0]+letter("b", "Next")), nil)) {
				got = append(got, m.Body)
			}
			if want := []string{test[1], "Next"}; !slices.Equal(got, want) {
				t.Errorf("bodies = %.200q, want %.200q", got, want)
			}
		})
	}
}

func TestSeparatorsOfEachProgram(t *testing.T) {
	for _, line := range []string{
		"From 1844347792267117879@xxx Fri Sep 26 17:18:40 +0000 2025", "From - Mon Jun  3 12:50:27 1996", "From -", "From ",
		"From MAILER-DAEMON", "From list at shop.example  Mon Jan  1 10:00:00 2024", "From ???@??? Mon Jan 01 10:00:00 2024",
		"From nobody", "From sender@shop.example 2024-01-01 10:00:00",
	} {
		mailbox := strings.ReplaceAll(letter("a", "Hi")+letter("b", "Hi"), separator, line+"\n")
		if got := messagesOf(t, collect(t, connectortest.File(t, "mail", mailbox), nil)); len(got) != 2 {
			t.Errorf("%q separates %d messages, want 2", line, len(got))
		}
	}
}

func TestSenderWithSpacesAmongOthers(t *testing.T) {
	mailbox := letter("a", "Hi") + strings.Replace(letter("b", "Hi"), "billing@shop.example", "Shop Billing", 1)
	wantSubjects(t, collect(t, connectortest.File(t, "mail", mailbox), nil), "a", "b")
}

// Whatever is in a file, a message appended to it must come out whole.
func FuzzSplitter(f *testing.F) {
	f.Add(letter("a", ">From x\nFrom y") + "From -\r\nSubject: b\r\n\r\n")
	f.Add(byteOrderMark + "From -\nTo: a\nContent-Length: 3\n\nFrom -\nTo: b\n")
	buffer := bufio.NewReaderSize(nil, lookahead)
	f.Fuzz(func(t *testing.T, mailbox string) {
		appended := letter("last", "End")
		buffer.Reset(strings.NewReader(letter("first", mailbox) + appended))
		s := newSplitter(buffer)
		var last []byte
		for s.next() {
			last, _ = io.ReadAll(s)
		}
		claimed := strings.Contains(strings.ToLower(mailbox), "content-length:")
		if s.err != nil || !claimed && separator+string(last) != appended {
			t.Errorf("last message = %q, error %v", last, s.err)
		}
	})
}
