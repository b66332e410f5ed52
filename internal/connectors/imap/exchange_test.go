package imap

import (
	"fmt"
	"strings"
	"testing"

	"pdpp/pkg/connector"
)

func TestExchangeStandInsAreCountedAndNotStored(t *testing.T) {
	const subject = "Retrieval using the IMAP4 protocol failed for the following message: 7"
	var opened string
	p := &provider{uids: upTo(3), list: "* LIST () \"/\" Calendar/Birthdays\r\n* LIST () \"/\" INBOX"}
	p.answer = func(command string) string {
		if strings.HasPrefix(command, "EXAMINE") {
			opened = command
		}
		return ""
	}
	p.message = func(uid uint32, _ string) string {
		from := "Microsoft Exchange Server"
		switch inbox := strings.Contains(opened, "INBOX"); {
		case inbox && uid == 1:
			return ""
		case inbox && uid == 2:
			from = "helpdesk@shop.example"
		}
		text := "From: " + from + "\r\nSubject: " + subject + "\r\n\r\nThe server couldn't retrieve the following message:\r\n"
		return fmt.Sprintf("* %d FETCH (UID %[1]d BODY[] {%d}\r\n%s)", uid, len(text), text)
	}
	a := p.start(t)
	result := a.run(nil, nil)
	wantSubjects(t, result, "1", subject)
	wantSkip(t, result, "not_mail item_unreadable", `"Calendar/Birthdays" (3)`)
	wantSkip(t, a.run(nil, result.State), "", "")
}

func TestMicrosoftSignsInButOpensNoMail(t *testing.T) {
	for _, command := range []string{"LIST", "EXAMINE", "ID"} {
		p := &provider{uids: upTo(1), capabilities: "ID", answer: answering(command, "TAG BAD User is authenticated but not connected.")}
		wantFailure(t, p.start(t).run(nil, nil), "imap_not_allowed", "turn on IMAP")
	}
}

func TestAnExpiredSessionIsLeftForANewOne(t *testing.T) {
	signIns := 0
	p := &provider{uids: upTo(3), capabilities: "AUTH=XOAUTH2"}
	p.answer = func(command string) string {
		if strings.HasPrefix(command, "AUTHENTICATE") {
			signIns++
		}
		return ""
	}
	p.message = func(uid uint32, _ string) string {
		if uid > 1 && signIns == 1 {
			return "TAG NO AccessTokenExpired"
		}
		return ""
	}
	wantSubjects(t, p.start(t).run(settings{"password": "", connector.EnvAccessToken: "good"}, nil), "1", "2", "3")
}
