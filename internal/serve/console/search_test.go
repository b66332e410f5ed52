package console_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const quoteMail = `From tobin@example.com Thu Mar  5 09:00:00 2026
From: Tobin Quarrell <tobin@example.com>
To: ines@example.com
Date: Thu, 5 Mar 2026 09:00:00 +0000
Subject: Boiler <b>visit</b>
Content-Type: multipart/mixed; boundary=b

--b
Content-Type: text/plain

Hello Ines,

The boiler needs a new valve. <img src=x onerror=alert(1)>
--b
Content-Type: text/plain
Content-Disposition: attachment; filename=quote.txt

Eighty pounds
--b--

`

// addTwoYearsOfMail adds the quote, and 45 letters from three senders.
func (s *site) addTwoYearsOfMail() string {
	mbox := quoteMail
	for i := range 45 {
		from := []string{"ines", "marit", "ines", "desk", "ines"}[i%5] + "@example.com"
		mbox += fmt.Sprintf("From %s Thu Mar  5 09:00:00 2026\nFrom: %[1]s\nDate: 15 %s %d 12:00:00 +0000\nSubject: Minutes %d\n\nThe club spoke of its boiler again.\n\n",
			from, []string{"Feb", "Apr", "May", "Jun", "Sep", "Oct", "Nov"}[i*i%11%7], 2024+i%3%2, i)
	}
	return s.collect(api.NewConnection{ConnectorID: "mbox", DisplayName: "Mail", Settings: map[string]string{"path": s.file("mail.mbox", mbox), "attachments": "true"}})
}

func (b *tab) press(keys string) { b.t.Helper(); b.do(chromedp.KeyEvent(keys)) }

func TestBrowserSearchesAndReadsByKeyboard(t *testing.T) {
	b := signedInTab(t)
	b.view(phoneWidth, "light")
	b.addTwoYearsOfMail()
	b.collect(api.NewConnection{ConnectorID: "csv", DisplayName: "Bank", Settings: map[string]string{"path": b.file("bank.csv", "Date,Payee,Amount\n2026-03-09,Boiler Care,-80.00\n")}})

	b.open("/dashboard/audit")
	// As from a real keyboard, the character comes with the key, and so can be held back.
	Got(chromedp.Call(b.ctx, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "/", Text: "/"}))(t)
	b.press("boiler")
	equal(t, "the status", b.load(chromedp.KeyEvent(kb.Enter)), http.StatusOK)
	b.waitFor("#results li", "Boiler <b>visit</b>")
	equal(t, "the results", b.count("#results li"), 20)
	contains(t, b.text("#results"), "2026-03-09 · Boiler Care · -80.00", "Bank")
	equal(t, "the first mark", b.text("#results mark"), "Boiler")
	b.inspect("search")

	b.press(kb.ArrowDown + kb.ArrowDown + kb.ArrowUp)
	b.load(chromedp.KeyEvent(kb.Enter))
	b.waitFor("h1", "Boiler <b>visit</b>")
	contains(t, b.text("#message"), "Tobin Quarrell <tobin@example.com>", "Hello Ines,\n\nThe boiler needs a new valve. <img")
	equal(t, "the mark in the body", b.text(".letter mark"), "boiler")
	equal(t, "elements from the message", b.count("main img, main b"), 0)
	equal(t, "the attachment's name", eval[string](b, `document.querySelector("#attachments a").download`), "quote.txt")
	link := eval[string](b, `document.querySelector("#attachments a").getAttribute("href")`)
	equal(t, "the attachment", b.owner().get(link).body, "Eighty pounds")
	b.inspect("message")

	b.collect(api.NewConnection{ConnectorID: "bank", Settings: map[string]string{"path": b.file("card.qif", "!Type:Bank\nD03/20/2026\nT-61.00\nPSkerry Ferries\n^\n")}})
	b.open("/dashboard/search?q=skerry")
	equal(t, "a payment's date", b.text("#results time"), "20 Mar 2026")
	contains(t, b.text("#results"), "Skerry Ferries", "-61.00")

	b.open("/dashboard/search?q=minutes")
	b.follow("[rel=next]")
	b.follow("[rel=next]")
	equal(t, "the last page's results", b.count("#results li"), 5)
	equal(t, "the status of a bad query", b.open("/dashboard/search?q=boiler+OR"), http.StatusBadRequest)
	contains(t, b.text("main"), "at character 8", "has:attachment")
	b.inspect("search-refused")
	b.visit("search-empty", "/dashboard/search?q=heron")
	contains(t, b.text("#results"), "No records match")
}

func TestBrowserChartsAConnection(t *testing.T) {
	b := signedInTab(t)
	b.view(phoneWidth, "light")
	mail := b.addTwoYearsOfMail()
	b.visit("charts", records(mail))
	contains(t, b.text("#timeline"), "Records by month", "2024-02", "2026-03")
	contains(t, b.text("#top"), "Top senders", "ines@example.com\n27")
	equal(t, "the tallest bar", eval[float64](b, `Math.max(...[...document.querySelectorAll(".upright rect")].map(r => r.height.baseVal.value))`), 100)
	b.follow("#top li:last-child a")
	equal(t, "the last sender's results", b.count("#results li"), 1)
	b.open(records(mail))
	b.click("#timeline summary")
	b.follow("#timeline li:last-child a")
	equal(t, "the last month's results", b.count("#results li"), 1)

	// A large connection's charts follow its page.
	rows := strings.Repeat("2026-03-09,Tram fare,-2.00\n", 20_000) + "2026-01-02,Café Wren,-8.30\n"
	bank := b.collect(api.NewConnection{ConnectorID: "csv", Settings: map[string]string{"path": b.file("bank.csv", "Date,Payee,Amount\n"+rows)}})
	contains(t, b.owner().get(records(bank)).body, "Chart these records")
	b.open(records(bank))
	b.waitFor("#top", "Top payees")
	contains(t, b.text("#top"), "Tram fare\n20,000")
}
