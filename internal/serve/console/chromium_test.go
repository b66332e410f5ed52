package console_test

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

var (
	stopChromium = func() {}
	// startChromium starts the one browser that the tests share.
	startChromium = sync.OnceValues(func() (context.Context, error) {
		options := append(chromedp.DefaultExecAllocatorOptions[:],
			chromedp.ExecPath(chromiumPath()), chromedp.DisableGPU, chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("hide-scrollbars", true),
			// The browser can reach nothing but the daemons of these tests.
			chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
			chromedp.Flag("no-proxy-server", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"))
		allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
		browser, stop := chromedp.NewContext(allocator)
		stopChromium = func() { stop(); release() }
		// The first call owns the browser's life, so its context cannot carry the deadline.
		defer time.AfterFunc(testenv.Patience, stop).Stop()
		return browser, chromedp.Do(browser)
	})
)

func TestMain(m *testing.M) {
	m.Run()
	stopChromium()
}

func chromiumPath() string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			return cmp.Or(os.Getenv("PDPP_CHROMIUM"), path)
		}
	}
	return os.Getenv("PDPP_CHROMIUM")
}

// tab is a browser tab with cookies of its own, on one site.
type tab struct {
	*site
	ctx context.Context
}

// newTab fails the test if a page breaks its own policy or its script throws.
func newTab(t *testing.T) *tab {
	t.Helper()
	testenv.Costly(t)
	if chromiumPath() == "" {
		testenv.Skip(t, "Chromium is neither on PATH nor in PDPP_CHROMIUM")
	}
	s := newSite(t)
	ctx, closeTab := chromedp.NewContext(Got(startChromium())(t), chromedp.WithNewBrowserContext())
	messages := chromedp.Console(ctx)
	var watching sync.WaitGroup
	watching.Go(func() {
		for m, err := range messages {
			if err == nil && (m.Type == chromedp.ConsoleException || strings.Contains(m.Text, "Content Security Policy")) {
				t.Errorf("the browser complains: %s", m.Text)
			}
		}
	})
	t.Cleanup(func() {
		testenv.Await(t, "the tab to close", func() {
			closeTab()
			watching.Wait()
		})
	})
	return &tab{site: s, ctx: ctx}
}

// signedInTab follows a one-time link, which signs in by itself.
func signedInTab(t *testing.T) *tab {
	t.Helper()
	b := newTab(t)
	b.signIn()
	return b
}

func (b *tab) signIn() {
	b.t.Helper()
	b.do(chromedp.Evaluate[chromedp.Void](fmt.Sprintf("location.assign(%q)", b.link())))
	b.waitFor("h1", "Connections")
}

func run[T any](b *tab, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func eval[T any](b *tab, format string, args ...any) T {
	b.t.Helper()
	return Got(run(b, chromedp.Evaluate[T](fmt.Sprintf(format, args...))))(b.t)
}

func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	Got(run(b, chromedp.Steps(steps...)))(b.t)
}

func (b *tab) allowScripts(allowed bool) {
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	Got(chromedp.Call(ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !allowed}))(b.t)
}

// open returns the status of the page at a path of the site.
func (b *tab) open(path string) int {
	b.t.Helper()
	return b.load(chromedp.Navigate(b.URL + strings.TrimPrefix(path, b.URL)))
}

// follow clicks, and returns the status of the page that this leads to.
func (b *tab) follow(selector string) int {
	b.t.Helper()
	return b.load(chromedp.Click(chromedp.CSS(selector)))
}

func (b *tab) load(cause chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testenv.Patience)
	defer cancel()
	response := Got(chromedp.RunResponse(ctx, cause))(b.t)
	if response == nil {
		b.t.Fatal("no page was fetched; an earlier one may still have been loading")
	}
	return int(response.Status)
}

func (b *tab) click(selector string) { b.t.Helper(); b.do(chromedp.Click(chromedp.CSS(selector))) }

func (b *tab) fill(selector, text string) {
	b.t.Helper()
	b.do(chromedp.SendKeys(chromedp.CSS(selector), text))
}

func (b *tab) choose(selector, value string) {
	b.t.Helper()
	b.do(chromedp.SetValue(chromedp.CSS(selector), value))
}

const textOf = `(document.querySelector(%q)?.innerText ?? "")`

func (b *tab) text(selector string) string { b.t.Helper(); return eval[string](b, textOf, selector) }

func (b *tab) count(selector string) int {
	b.t.Helper()
	return eval[int](b, "document.querySelectorAll(%q).length", selector)
}

func (b *tab) path() string { b.t.Helper(); return eval[string](b, "location.pathname") }

// waitFor outlasts navigations, during which a page cannot be asked.
func (b *tab) waitFor(selector, want string) {
	b.t.Helper()
	if !testenv.Poll(func() bool {
		text, err := run(b, chromedp.Evaluate[string](fmt.Sprintf(`document.readyState != "complete" ? "" : `+textOf, selector)))
		return err == nil && strings.Contains(text, want)
	}) {
		b.t.Fatalf("%s never showed %q; the page says:\n%s", selector, want, b.text("body"))
	}
}

func (b *tab) banner() string {
	b.t.Helper()
	return eval[string](b, `document.querySelector(".banner")?.dataset.code ?? ""`)
}

func (b *tab) typeAndDelete(id string) int {
	b.t.Helper()
	b.fill("#confirm_delete", id)
	return b.follow("#delete .destructive")
}
