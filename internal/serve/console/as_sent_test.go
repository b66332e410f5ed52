package console_test

import (
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// trackingPage tries each way that it knows to reach SENDER. Its link comes first, where a click can find it.
const trackingPage = `<html><head><base href="SENDER/base/"><link rel="stylesheet" href="SENDER/link"><link rel="preconnect" href="SENDER">
<link rel="prefetch" href="SENDER/prefetch"><script src="SENDER/script"></script>
<style>@import "SENDER/import"; @font-face { font-family: f; src: url(SENDER/font) } h2 { color: rgb(0, 90, 60); font-family: f; background: u\72l(SENDER/escaped) }
p { background: image-set("SENDER/set" 1x) }</style></head>
<body background="SENDER/body" onload="fetch('SENDER/onload')">
<a href="SENDER/clicked" ping="SENDER/ping" style="display: block; height: 80px">Click here to track it</a>
<h2>Your parcel is on its way</h2><img id="logo" src="cid:logo" width="40" height="40">
<p style="list-style: url('SENDER/inline')">It arrives on Friday.</p>
<img src="SENDER/pixel"><img srcset="SENDER/srcset 1x"><img src="x" onerror="fetch('SENDER/onerror')">
<video poster="SENDER/poster" src="SENDER/video" autoplay></video><iframe src="SENDER/frame"></iframe><object data="SENDER/object"></object>
<svg><image href="SENDER/svg"/></svg><form action="SENDER/form"><input type="image" src="SENDER/input"></form>
<script>document.title = "ran"; fetch("SENDER/fetch")</script><meta http-equiv="refresh" content="3600; SENDER/refresh"></body></html>`

// sender is the web server of someone who wants to know when their mail is read.
type sender struct {
	url                   string
	connections, requests atomic.Int64
	clicked               atomic.Pointer[http.Header]
}

func newSender(t *testing.T) *sender {
	s := &sender{}
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/page":
			_, _ = w.Write([]byte(s.page())) // the browser may have left
		case "/clicked":
			s.clicked.Store(&r.Header)
		case "/favicon.ico":
		default:
			s.requests.Add(1)
		}
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			s.connections.Add(1)
		}
	}
	server.Start()
	t.Cleanup(server.Close)
	s.url = server.URL
	return s
}

func (s *sender) page() string { return strings.ReplaceAll(trackingPage, "SENDER", s.url) }

func (s *sender) message() string {
	return "From: Shop <orders@shop.example>\nTo: owner@home.example\nDate: Mon, 2 Mar 2026 09:00:00 +0000\nSubject: Your parcel\nX-Campaign: spring\n" +
		"Content-Type: multipart/related; boundary=b\n\n--b\nContent-Type: text/html\n\n" + s.page() +
		"\n--b\nContent-Type: image/gif\nContent-ID: <logo>\nContent-Transfer-Encoding: base64\n\nR0lGODlhAQABAIAAAABaPP///ywAAAAAAQABAAACAkQBADs=\n--b--\n"
}

// addMessage returns a new connection and the page of its one message.
func (s *site) addMessage(content string) (id, page string) {
	id = s.addMail("Mail", "From x Mon Mar  2 09:00:00 2026\n"+content+"\n")
	found := Got(s.api.Search(s.t.Context(), api.SearchQuery{Text: "parcel"}))(s.t)
	return id, records(id) + "/record?stream=messages&key=" + url.QueryEscape(found.Data[0].RecordKey)
}

func TestBrowserShowsAMessageAsSentAndTellsItsSenderNothing(t *testing.T) {
	b, shop := signedInTab(t), newSender(t)
	_, page := b.addMessage(shop.message())
	b.view(phoneWidth, "light")
	b.open(page)
	equal(t, "the logo's links among attachments, and apart", [2]int{b.count("#attachments a"), b.count("#embedded a")}, [2]int{0, 1})
	equal(t, "frames before one is asked for", b.count("iframe"), 0)
	contains(t, b.text(".links"), shop.url+"/clicked")
	equal(t, "the original", b.owner().get(eval[string](b, `document.getElementById("original").href`)).body, shop.message())

	b.load(chromedp.KeyEvent("h"))
	b.waitFor("#headers", "X-Campaign: spring")
	b.inspect("headers")

	b.load(chromedp.KeyEvent("s"))
	b.waitFor("#left-out", "Not loaded")
	contains(t, b.text(".links"), "Click here to track it → 127.0.0.1")
	equal(t, "the sandbox", eval[string](b, `document.querySelector("iframe").sandbox.value`), "allow-popups allow-popups-to-escape-sandbox")
	b.inspect("as-sent")

	// Alone in the tab, the frame's page can be looked into.
	frame := eval[string](b, `document.querySelector("iframe").src`)
	contains(t, b.owner().get(frame).header.Get("Content-Security-Policy"), "sandbox allow-popups", "default-src 'none'", "img-src data:;")
	b.open(frame)
	equal(t, "its origin", eval[string](b, "origin"), "null")
	equal(t, "the title that its script sets", eval[string](b, "document.title"), "")
	equal(t, "the width of its own picture", eval[int](b, `document.getElementById("logo").naturalWidth`), 1)
	equal(t, "the colour from its style sheet", eval[string](b, `getComputedStyle(document.querySelector("h2")).color`), "rgb(0, 90, 60)")
	contains(t, b.text("a"), "Click here to track it", "127.0.0.1")
	equal(t, "connections to the sender", shop.connections.Load(), 0)

	b.open(page + "&view=sent")
	corner := eval[[]float64](b, `{
		const frame = document.querySelector("iframe");
		frame.scrollIntoView();
		[frame.getBoundingClientRect().x, frame.getBoundingClientRect().y];
	}`)
	// A frame takes no click until it has been drawn, which the page around it cannot see.
	testenv.Eventually(t, "the link to be followed", func() bool {
		b.do(chromedp.MouseClickXY(corner[0]+60, corner[1]+60))
		return shop.clicked.Load() != nil
	})
	equal(t, "where the sender hears that the click came from", shop.clicked.Load().Get("Referer"), "")
	equal(t, "the sender's other requests", shop.requests.Load(), 0)

	// The same HTML, as it came, does reach the listener.
	b.load(chromedp.Navigate(shop.url + "/page"))
	testenv.Eventually(t, "the unguarded page's requests", func() bool { return shop.requests.Load() >= 15 })
}

func TestAMessageWithoutItsOriginalSaysSo(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	id := s.collect(api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": s.file("mail.mbox", sampleMail), "attachments": "false"}})
	v := s.owner()
	shown := v.get(v.get(records(id)).find(`href="([^"]*/record\?[^"]*)"`) + "&view=sent")
	contains(t, shown.body, "its original was not kept", "Two books are due back.")
	lacks(t, shown.body, "<iframe", "Download original")
}
