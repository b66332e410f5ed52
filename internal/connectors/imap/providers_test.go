package imap

import (
	"bufio"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"pdpp/internal/testenv/connectortest"
	"pdpp/pkg/connector"
)

const overQuota = "[ALERT] Account exceeded command or bandwidth limits. (Failure)"

func TestAMailboxLargerThanTheQuotaTakesSeveralRuns(t *testing.T) {
	for name, refusal := range map[string]string{"hangs up": "* BYE System error", "says why": "* BYE [OVERQUOTA] Too much", "refuses": "TAG NO " + overQuota} {
		t.Run(name, func(t *testing.T) {
			left := 0
			p := &provider{uids: upTo(500)}
			p.message = func(uint32, string) string {
				if left--; left < 0 {
					p.answer = answering("LOGIN", "TAG NO "+overQuota)
					return refusal
				}
				return ""
			}
			a := p.start(t)
			var state connectortest.State
			var all []string
			for day, want := range []int{220, 220, 60} {
				p.change(func() { left, p.answer = 220, nil })
				result := a.run(nil, state)
				all, state = append(all, result.Keys()...), result.State
				if result.Err != nil || len(result.Records) != want {
					t.Fatalf("day %d brought %d messages, want %d: %v", day, len(result.Records), want, result.Err)
				}
				if day == 2 {
					wantSkip(t, result, "", "")
					break
				}
				wantSkip(t, result, "incomplete", fmt.Sprintf("more remains (at least %d)", 500-len(all)))
				wantFailure(t, a.run(nil, state), "rate_limited", "later")
			}
			slices.Sort(all)
			if len(slices.Compact(all)) != 500 {
				t.Errorf("%d different messages came", len(slices.Compact(all)))
			}
		})
	}
}

func TestABadMessageHoldsUpNoOther(t *testing.T) {
	for name, answer := range map[string]string{
		"refused": "TAG NO [UNAVAILABLE] Server error", "hung up on": "* BYE FETCH failed", "empty": "* 3 FETCH (UID 3 BODY[] NIL)",
		"cut off": "* 3 FETCH (UID 3 BODY[] {500}\r\nSubject: 3\r\n\r\n* BYE",
	} {
		t.Run(name, func(t *testing.T) {
			p := &provider{uids: upTo(10), message: failing(answer, 3)}
			a := p.start(t)
			first := a.run(nil, nil)
			wantSubjects(t, first, subjects(1, 2, 4, 5, 6, 7, 8, 9, 10)...)
			wantSkip(t, first, "message_unavailable", "UID 3")

			idle := a.run(nil, first.State)
			wantSubjects(t, idle)
			wantSkip(t, idle, "message_unavailable", "UID 3")

			p.change(func() { p.uids, p.message = upTo(11), nil })
			mended := a.run(nil, idle.State)
			wantSubjects(t, mended, "11", "3")
			wantSkip(t, mended, "", "")

			p.change(func() { p.uids = slices.Delete(p.uids, 2, 3) })
			wantSkip(t, a.run(nil, idle.State), "", "")
		})
	}
}

func TestManyBadMessagesInARowAreGotPast(t *testing.T) {
	p := &provider{uids: upTo(9), message: failing("* BYE FETCH failed", 1, 2, 3, 4, 5, 6, 7)}
	a := p.start(t)
	first := a.run(nil, nil)
	wantFailure(t, first, "server_error", "FETCH failed")
	second := a.run(nil, first.State)
	wantSubjects(t, second, "8", "9")
	wantSkip(t, second, "message_unavailable", "UID 1:7")

	// The hopeless ones take turns, so the one that has mended is reached.
	p.change(func() { p.message = failing("* BYE FETCH failed", 1, 2, 3, 4, 6, 7) })
	third := a.run(nil, second.State)
	if got := len(third.Records) + len(a.run(nil, third.State).Records); got != 1 {
		t.Errorf("two more runs brought %d messages, want 1", got)
	}
}

func TestABadMailboxHoldsUpNoOther(t *testing.T) {
	p := &provider{uids: upTo(1), list: "* LIST () \"/\" Broken\r\n* LIST () \"/\" INBOX", answer: answering(`EXAMINE "Broken"`, "* BYE Internal error")}
	result := p.start(t).run(nil, nil)
	wantSubjects(t, result, "1")
	wantSkip(t, result, "mailbox_unreadable", "Broken")
}

func TestMessageLimit(t *testing.T) {
	uids := []uint32{1, 2, 3, 4, 5, 6, 7, 8, 90_000, 4_000_000_000}
	p := &provider{uids: uids, limit: 4, capabilities: "MESSAGELIMIT=4"}
	a := p.start(t)
	result := a.run(nil, nil)
	wantSubjects(t, result, subjects(uids...)...)
	wantSkip(t, result, "", "")
	wantSubjects(t, a.run(nil, result.State))

	// A cursor from before limits were heeded has passed over older mail.
	old := json.RawMessage(strings.Replace(string(result.State["messages"]), `,"reach":1`, "", 1))
	wantSubjects(t, a.run(nil, connectortest.State{"messages": old}), subjects(uids...)...)
}

func TestOlderMailThatNeedsUIDOnly(t *testing.T) {
	p := &provider{uids: upTo(10), window: 3, limit: 4, capabilities: "ENABLE UIDONLY MESSAGELIMIT=4"}
	wantSubjects(t, p.start(t).run(nil, nil), subjects(upTo(10)...)...)

	for count, words := range map[int]string{10_000: "only the newest 10000", 3: "counts 3 messages"} {
		p = &provider{uids: upTo(2), capabilities: "MESSAGELIMIT=4", answer: answering("EXAMINE", fmt.Sprintf("* %d EXISTS\r\nTAG OK done", count))}
		wantSkip(t, p.start(t).run(nil, nil), "mailbox_truncated", words)
	}
}

func TestRepliesOutsideTheGrammar(t *testing.T) {
	p := &provider{
		uids:  upTo(2),
		list:  `* LIST () "/" "R&D"`,
		flags: "* FLAGS (\\Seen X-[Gmail]/Trash)\r\n* OK [PERMANENTFLAGS (X-[Gmail]/Trash \\*)] ok\r\n",
		message: func(uid uint32, literal string) string {
			return fmt.Sprintf("* 9 FETCH (FLAGS (\\Seen))\r\n* %d FETCH (BODY[] %s FLAGS (\\Seen X-[Gmail]/Trash) %s UID %[1]d)", uid, literal, internalDate)
		},
	}
	got := wantSubjects(t, p.start(t).run(nil, nil), "1", "2")[1]
	if got.UID != 2 || !slices.Equal(got.Labels, []string{"R&D", "X-[Gmail]/Trash"}) || !got.ReceivedAt.Equal(time.Date(2024, 3, 1, 9, 0, 0, 0, time.UTC)) {
		t.Errorf("got %+v", got)
	}
	if heard := p.change(func() {}); !strings.Contains(heard, `EXAMINE "R&D"`) {
		t.Errorf("the server heard:\n%s", heard)
	}
}

func TestASearchAnsweredAsRanges(t *testing.T) {
	p := &provider{uids: []uint32{1, 2, 3, 7}, answer: answering("UID SEARCH", "* ESEARCH UID ALL 1:3,7\r\nTAG OK done")}
	wantSubjects(t, p.start(t).run(nil, nil), "1", "2", "3", "7")
}

func TestGmailLabels(t *testing.T) {
	p := &provider{
		uids: upTo(1), capabilities: "X-GM-EXT-1",
		list: "* LIST (\\HasNoChildren) \"/\" \"INBOX\"\r\n* LIST (\\All) \"/\" \"[Gmail]/All Mail\"",
		message: func(_ uint32, literal string) string {
			return `* 1 FETCH (X-GM-LABELS ("\\Inbox" \Sent "Tax (2024)" B&APw-ro {3}` + "\r\n" + `a"b) ` + itemThread + ` 1278455344230334865 UID 1 BODY[] ` + literal + ")"
		},
	}
	got := wantSubjects(t, p.start(t).run(nil, nil), "1")[0]
	want := []string{"Büro", "Inbox", "Sent", "Tax (2024)", "[Gmail]/All Mail", `a"b`}
	if heard := p.change(func() {}); !slices.Equal(got.Labels, want) || !strings.Contains(heard, "X-GM-LABELS") {
		t.Errorf("labels = %q, want %q; the server heard:\n%s", got.Labels, want, heard)
	}
	if heard := p.change(func() {}); got.ThreadID != "1278455344230334865" || !strings.Contains(heard, itemThread) {
		t.Errorf("thread_id = %q; the server heard:\n%s", got.ThreadID, heard)
	}
}

func TestThrottlingIsNoBadPassword(t *testing.T) {
	for answer, code := range map[string]string{
		"[ALERT] Too many simultaneous connections. (Failure)": "rate_limited",
		overQuota:                                  "rate_limited",
		"[OVERQUOTA] Not now":                      "rate_limited",
		"[UNAVAILABLE] Later":                      "server_error",
		"Server Unavailable. 15":                   "server_error",
		"User is authenticated but not connected.": "imap_not_allowed",
		"[AUTHENTICATIONFAILED] Invalid credentials (Failure)": "credential_rejected",
	} {
		result := (&provider{answer: answering("LOGIN", "TAG NO "+answer)}).start(t).run(nil, nil)
		if coded, _ := errors.AsType[*connector.Error](result.Err); result.Code() != code || coded.Retryable == (code == "credential_rejected") {
			t.Errorf("%s: got %+v, want %s", answer, coded, code)
		}
	}
}

func TestNetEaseWantsToKnowTheClient(t *testing.T) {
	var signedIn, identified bool
	p := &provider{uids: upTo(1), capabilities: "ID", answer: func(command string) string {
		signedIn = signedIn || strings.HasPrefix(command, "LOGIN")
		identified = identified || signedIn && strings.HasPrefix(command, `ID ("name" "pdpp"`)
		if strings.HasPrefix(command, "EXAMINE") && !identified {
			return "TAG NO EXAMINE Unsafe Login."
		}
		return ""
	}}
	wantSubjects(t, p.start(t).run(nil, nil), "1")

	p = &provider{uids: upTo(1), capabilities: "ID", answer: answering("ID", "TAG BAD unknown command")}
	wantSubjects(t, p.start(t).run(nil, nil), "1")
}

func TestXOAuth2(t *testing.T) {
	good := base64.StdEncoding.EncodeToString([]byte("user=owner\x01auth=Bearer good\x01\x01"))
	p := &provider{uids: upTo(1), capabilities: "AUTH=XOAUTH2 LOGINDISABLED", answer: func(line string) string {
		switch {
		case line == "AUTHENTICATE XOAUTH2":
			return "+ "
		case line == "":
			return "TAG NO [AUTHENTICATIONFAILED] Invalid credentials (Failure)"
		case line != good && strings.HasPrefix(line, good[:8]):
			return "+ " + base64.StdEncoding.EncodeToString([]byte(`{"status":"400"}`))
		}
		return ""
	}}
	a := p.start(t)
	wantSubjects(t, a.run(settings{"password": "", connector.EnvAccessToken: "good"}, nil), "1")
	wantFailure(t, a.run(settings{"password": "", connector.EnvAccessToken: "stale"}, nil), "credential_rejected", "sign in again")
	wantFailure(t, a.run(nil, nil), "oauth_required", "auth-configs create imap")
	if heard := p.change(func() { p.capabilities = "" }); strings.Contains(heard, "secret") {
		t.Errorf("the server heard:\n%s", heard)
	}
	wantFailure(t, a.run(settings{"password": "", connector.EnvAccessToken: "good"}, nil), "oauth_unsupported", "token was not sent")
}

func TestATokenThatExpiresDuringARun(t *testing.T) {
	p := &provider{uids: upTo(3), capabilities: "AUTH=XOAUTH2"}
	p.message = func(uid uint32, _ string) string {
		if uid < 3 {
			return ""
		}
		p.answer = answering("AUTHENTICATE", "TAG NO AUTHENTICATE failed.")
		return "* BYE Session invalidated - AccessTokenExpired"
	}
	result := p.start(t).run(settings{"password": "", connector.EnvAccessToken: "good"}, nil)
	wantSubjects(t, result, "1", "2")
	wantSkip(t, result, "incomplete", "was not renewed")
}

func TestAPasswordThatCannotBeQuoted(t *testing.T) {
	p := &provider{uids: upTo(1), answer: answering("LOGIN", "+ go on")}
	wantSubjects(t, p.start(t).run(settings{"username": `a"b\`, "password": "pässword"}, nil), "1")
	if heard := p.change(func() {}); !strings.Contains(heard, `LOGIN "a\"b\\" {9}`+"\npässword\n") {
		t.Errorf("the server heard:\n%s", heard)
	}
}

// The hosts are checked as data: nothing connects to them.
func TestTheAddressGivesTheServer(t *testing.T) {
	for _, tc := range []struct {
		host, provider, address string
		withToken               bool
		want                    string
	}{
		{"", "", "me@GMail.com", false, "imap.gmail.com:993"},
		{"", "", "me@hotmail.co.uk", false, "outlook.office365.com:993"},
		{"", "", "me@shop.onmicrosoft.com", false, "outlook.office365.com:993"},
		{"", "", "me@icloud.com", false, "imap.mail.me.com:993"},
		{"", "", "me@yahoo.com", false, "imap.mail.yahoo.com:993"},
		{"", "", "me@163.com", false, "imap.163.com:993"},
		{"", "", "me@zohomail.com", false, "imap.zoho.com:993"},
		{"", "", "me@zohomail.eu", false, "imap.zoho.eu:993"},
		{"", "zoho", "me@shop.example", false, "imappro.zoho.com:993"},
		{"", "zoho.in", "me@shop.example", false, "imappro.zoho.in:993"},
		{"", "gmail", "me@shop.example", true, "imap.gmail.com:993"},
		{"mail.shop.example", "google", "me@gmail.com", false, "mail.shop.example:993"},
		{"", "", "me@gmail.com", true, ""},
		{"", "", "me@notgmail.com", false, ""},
		{"", "", "gmail.com", false, ""},
		{"", "goggle", "me@gmail.com", false, ""},
	} {
		var a account
		host, err := chooseHost(tc.host, tc.provider, tc.address, tc.withToken)
		if err == nil {
			_, err = a.setServer(host, "", "")
		}
		if a.address != tc.want || (err != nil) != (tc.want == "") {
			t.Errorf("%+v: got %q, %v", tc, a.address, err)
		}
	}
}

func TestDecodeName(t *testing.T) {
	for wire, want := range map[string]string{
		"B&APw-ro": "Büro", "R&-D": "R&D", "R&D": "R&D", "Q&A-list": "Q&A-list", "Büro": "Büro", "&2D3eAA- &ZeVnLA-": "😀 日本", "a\xffb": "a\ufffdb",
	} {
		if got := decodeName(wire); got != want {
			t.Errorf("%q: got %q, want %q", wire, got, want)
		}
	}
}

func FuzzReplies(f *testing.F) {
	f.Add("* 1 FETCH (UID 1 FLAGS (a \"b\\\"\") BODY[] {2}\r\nhi)\r\np1 OK [X y] z\r\n")
	f.Add("* LIST " + strings.Repeat("(", 100) + "\r\n")
	f.Add("* LIST () NIL {99999999999}\r\n")
	f.Fuzz(func(t *testing.T, text string) {
		reader := replyReader{in: bufio.NewReader(strings.NewReader(text)), onBody: func(body io.Reader) error {
			_, err := io.Copy(io.Discard, body)
			return err
		}}
		for range len(text) + 1 {
			if r, err := reader.next(); err == nil {
				r.item("UID")
			} else if isCut(err) {
				return
			}
		}
		t.Error("the end of the input did not end the connection")
	})
}
