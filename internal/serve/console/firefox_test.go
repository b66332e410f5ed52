package console_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

// firefoxSettings saves downloads without asking, and sends all but loopback to a proxy that refuses it.
const firefoxSettings = `user_pref("marionette.port", 0);
user_pref("browser.download.folderList", 2);
user_pref("browser.download.dir", %q);
user_pref("browser.download.alwaysOpenPanel", false);
user_pref("network.dns.disablePrefetch", true);
user_pref("network.proxy.type", 1);
user_pref("network.proxy.failover_direct", false);
user_pref("network.proxy.allow_bypass", false);
user_pref("network.proxy.http", "127.0.0.1");
user_pref("network.proxy.http_port", %[2]d);
user_pref("network.proxy.ssl", "127.0.0.1");
user_pref("network.proxy.ssl_port", %[2]d);
`

// firefox is driven over Marionette, its own protocol, for which Debian has no driver.
type firefox struct {
	t         *testing.T
	conn      net.Conn
	replies   *bufio.Reader
	downloads string
}

type params map[string]string

func startFirefox(t *testing.T) *firefox {
	t.Helper()
	testenv.Costly(t)
	program, err := exec.LookPath("firefox-esr")
	if err != nil {
		testenv.Skip(t, "firefox-esr is not on PATH")
	}
	proxy := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(proxy.Close)
	f, profile := &firefox{t: t, downloads: t.TempDir()}, t.TempDir()
	settings := fmt.Appendf(nil, firefoxSettings, f.downloads, proxy.Listener.Addr().(*net.TCPAddr).Port)
	if err := os.WriteFile(filepath.Join(profile, "user.js"), settings, 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(program, "--headless", "--marionette", "--no-remote", "--profile", profile)
	cmd.Env = append(os.Environ(), "HOME="+profile)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it may have ended
		_ = cmd.Wait()
	})
	var port []byte
	testenv.Eventually(t, "Firefox to listen", func() bool {
		port, _ = os.ReadFile(filepath.Join(profile, "MarionetteActivePort"))
		return len(port) > 0
	})
	f.conn = Got(net.Dial("tcp", "127.0.0.1:"+strings.TrimSpace(string(port))))(t)
	t.Cleanup(func() { _ = f.conn.Close() })
	f.replies = bufio.NewReader(f.conn)
	f.read() // its greeting
	f.call("NewSession", params{})
	return f
}

func (f *firefox) read() gjson.Result {
	f.t.Helper()
	_ = f.conn.SetReadDeadline(time.Now().Add(testenv.Patience)) // a closed connection fails the read
	var size int
	Got(fmt.Fscanf(f.replies, "%d:", &size))(f.t)
	reply := make([]byte, size)
	Got(io.ReadFull(f.replies, reply))(f.t)
	return gjson.ParseBytes(reply)
}

func (f *firefox) try(command string, with params) (value, failure gjson.Result) {
	f.t.Helper()
	request := Got(json.Marshal([]any{0, 1, "WebDriver:" + command, with}))(f.t)
	Got(fmt.Fprintf(f.conn, "%d:%s", len(request), request))(f.t)
	reply := f.read()
	return reply.Get("3.value"), reply.Get("2.message")
}

func (f *firefox) call(command string, with params) gjson.Result {
	f.t.Helper()
	value, failure := f.try(command, with)
	if failure.Exists() {
		f.t.Fatalf("%s %v: %s", command, with, failure)
	}
	return value
}

// find waits for an element, and returns its id.
func (f *firefox) find(selector string) (id string) {
	f.t.Helper()
	testenv.Eventually(f.t, selector, func() bool {
		element, _ := f.try("FindElement", params{"using": "css selector", "value": selector})
		id = element.Get("element-*").Str
		return id != ""
	})
	return id
}

func TestFirefoxDownloadsAnOriginalAndDeletesByTheTypedID(t *testing.T) {
	f := startFirefox(t)
	s, shop := newSite(t), newSender(t)
	id, page := s.addMessage(shop.message())
	f.call("Navigate", params{"url": s.link()})
	f.find("#" + id)

	f.call("Navigate", params{"url": s.URL + page + "&view=sent"})
	f.call("SwitchToFrame", params{"element": f.find("iframe")})
	equal(t, "the width of the message's picture", f.call("GetElementProperty", params{"id": f.find("#logo"), "name": "naturalWidth"}).Int(), 1)
	f.call("SwitchToParentFrame", params{})
	f.call("ElementClick", params{"id": f.find("#original")})
	testenv.Eventually(t, "the download", func() bool {
		saved, _ := os.ReadFile(filepath.Join(f.downloads, "Your parcel.eml"))
		return string(saved) == shop.message()
	})
	equal(t, "connections to the sender", shop.connections.Load(), 0)

	f.call("Navigate", params{"url": s.URL + records(id)})
	f.call("ElementSendKeys", params{"id": f.find("#confirm_delete"), "text": id[:6]})
	f.find("#delete .destructive:disabled")
	f.call("ElementSendKeys", params{"id": f.find("#confirm_delete"), "text": id[6:]})
	f.call("ElementClick", params{"id": f.find("#delete .destructive:enabled")})
	contains(t, f.call("GetElementText", params{"id": f.find(".banner")}).Str, "deleted_record_count: 1")
	equal(t, "files that hold the message", len(s.Find("arrives on Friday")), 0)
}
