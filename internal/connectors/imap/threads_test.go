package imap

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

// The messages refer to nothing and share no subject, so only Gmail's id can join them.
func TestGmailsThreadIDMakesAConversation(t *testing.T) {
	threads := map[uint32]string{1: "1278455344230334865", 2: "1278455344230339999", 3: "1278455344230334865"}
	bodies := map[uint32]string{1: "The tap drips.", 2: "Another matter.", 3: "Thursday, then."}
	server := &provider{
		uids: upTo(3), capabilities: "X-GM-EXT-1",
		list: `* LIST (\All) "/" "[Gmail]/All Mail"`,
		message: func(uid uint32, _ string) string {
			text := fmt.Sprintf("Date: %d Mar 2026 09:00:00 +0000\n", uid) + letter(fmt.Sprint("note", uid), bodies[uid])
			return fmt.Sprintf("* %d FETCH (X-GM-LABELS () %s %s UID %[1]d BODY[] {%[4]d}\r\n%s)", uid, itemThread, threads[uid], len(text), text)
		},
	}
	d := testenv.Start(t, testenv.Options{})
	if output, exit := server.add(t, d); exit != 0 {
		t.Fatalf("exit code %d: %s", exit, output)
	}

	shown := string(Must(d.Command("pdppctl", "search", "Thursday", "--open", "1", "--thread").Output()))
	inOrder := regexp.MustCompile(`(?s)Message 1 of 2.*tap drips.*Message 2 of 2.*Thursday`)
	if !inOrder.MatchString(shown) || strings.Contains(shown, bodies[2]) {
		t.Errorf("the conversation is:\n%s", shown)
	}
}
