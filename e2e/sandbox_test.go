package e2e

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"runtime"
	"strings"
	"syscall"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/base/sandbox"
	"pdpp/internal/testenv"
)

func init() {
	addCommand("needs", cmdNeeds)
	addCommand("webpage", cmdWebPage)
	addCommand("xvfb", cmdXvfb)
}

func cmdNeeds(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) > 0, "needs landlock|PROGRAM...")
	for _, name := range args {
		if name != "landlock" {
			if _, err := exec.LookPath(name); err != nil {
				testenv.Skip(scriptTest(ts), name+" is not installed")
			}
		} else if sandbox.Offered() < sandbox.Signals {
			// No package supplies a kernel, so this skips even under PDPP_TEST_NO_SKIP.
			scriptTest(ts).Skipf("this %s system offers Landlock ABI %d, and the script needs %d", runtime.GOOS, sandbox.Offered(), sandbox.Signals)
		}
	}
}

func cmdWebPage(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 2, "webpage VAR FILE")
	page := ts.ReadFile(args[1])
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, page) }))
	ts.Defer(server.Close)
	ts.Setenv(args[0], server.URL)
}

func cmdXvfb(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 0, "xvfb")
	server := exec.Command("Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-screen", "0", "640x480x24")
	out, err := server.StdoutPipe()
	ts.Check(err)
	ts.Check(server.Start())
	ts.Defer(func() {
		_ = server.Process.Signal(syscall.SIGTERM)
		_ = server.Wait()
	})
	display, err := bufio.NewReader(out).ReadString('\n')
	ts.Check(err)
	ts.Setenv("DISPLAY", fmt.Sprint(":", strings.TrimSpace(display)))
}
