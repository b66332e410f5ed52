package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"

	"github.com/charmbracelet/x/ansi"
	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
)

func init() {
	addCommand("owner", cmdOwner)
	addCommand("eventually", cmdEventually)
	addCommand("ondisk", searching(testenv.Search))
	addCommand("instore", searching(testenv.SearchInStores))
	addCommand("inclear", searching(testenv.SearchInClear))
	addCommand("flipbyte", cmdFlipByte)
	addCommand("killdaemon", cmdKillDaemon)
	addCommand("gone", cmdGone)
	addCommand("expand", cmdExpand)
	addCommand("fits", cmdFits)
}

func need(ts *testscript.TestScript, ok bool, usage string) {
	if !ok {
		ts.Fatalf("usage: %s", usage)
	}
}

func number(ts *testscript.TestScript, text string) int {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	ts.Check(err)
	return n
}

func pattern(ts *testscript.TestScript, text string) *regexp.Regexp {
	re, err := regexp.Compile("(?m)" + text)
	ts.Check(err)
	return re
}

func scriptHome(ts *testscript.TestScript) home.Dir {
	return home.Dir(ts.MkAbs(ts.Getenv("PDPP_HOME")))
}

func cmdOwner(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) >= 1, "owner PROGRAM [ARG...]")
	defer ts.Setenv("PDPP_TOKEN", ts.Getenv("PDPP_TOKEN"))
	ts.Setenv("PDPP_TOKEN", "")
	ts.Check(ts.Exec(args[0], args[1:]...))
}

func cmdEventually(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) >= 2, "eventually REGEXP PROGRAM [ARG...]")
	want := pattern(ts, args[0])
	if !testenv.Poll(func() bool {
		_ = ts.Exec(args[1], args[2:]...) // it may fail until the condition holds
		return want.MatchString(ts.ReadFile("stdout"))
	}) {
		ts.Fatalf("stdout never matched %q", args[0])
	}
}

func searching(search func(dir, text string) ([]string, error)) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, neg bool, args []string) {
		need(ts, (len(args) == 1 || len(args) == 2) && args[0] != "", "[!] ondisk|instore|inclear TEXT [DIR]")
		dir := ts.MkAbs(append(args[1:], string(scriptHome(ts)))[0])
		found, err := search(dir, args[0])
		ts.Check(err)
		if (len(found) > 0) == neg {
			ts.Fatalf("%q is in %d files under %s: %v", args[0], len(found), dir, found)
		}
	}
}

// cmdFlipByte damages the one file that a pattern matches: at an offset, in the block of
// a store that holds the record with a sequence number, or in a store's search index.
func cmdFlipByte(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 2, "flipbyte PATTERN OFFSET|record=N|index")
	paths, _ := filepath.Glob(ts.MkAbs(args[0]))
	need(ts, len(paths) == 1, "flipbyte with a pattern that matches one file")
	content, err := os.ReadFile(paths[0])
	ts.Check(err)
	var offsets []int
	switch seq, inRecord := strings.CutPrefix(args[1], "record="); {
	case inRecord:
		offsets, err = testenv.BlockOffsets(paths[0], uint64(number(ts, seq)))
	case args[1] == "index":
		offsets, err = testenv.SearchBlockOffsets(paths[0])
	default:
		offsets = []int{number(ts, args[1])}
	}
	ts.Check(err)
	for _, offset := range offsets {
		content[offset] ^= 1
	}
	ts.Check(os.WriteFile(paths[0], content, 0o600))
}

func cmdKillDaemon(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 0, "killdaemon")
	daemonStatus(ts)
	ts.Check(testenv.Signal(scriptHome(ts), syscall.SIGKILL))
}

func daemonStatus(ts *testscript.TestScript) home.Status {
	status, err := scriptHome(ts).Status()
	ts.Check(err)
	if status.Socket == "" {
		ts.Fatalf("no daemon answers on %s: run pdppctl daemon start first", status.Home)
	}
	return status
}

func cmdGone(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, len(args) == 1, "[!] gone PID")
	pid := number(ts, args[0])
	if neg && !testenv.Alive(pid) {
		ts.Fatalf("process %d is gone", pid)
	}
	if !neg && !testenv.Poll(func() bool { return !testenv.Alive(pid) }) {
		ts.Fatalf("process %d is still alive", pid)
	}
}

func cmdExpand(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) > 0, "expand FILE...")
	for _, name := range args {
		ts.Check(os.WriteFile(ts.MkAbs(name), []byte(os.Expand(ts.ReadFile(name), ts.Getenv)), 0o666))
	}
}

func cmdFits(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 1, "fits COLUMNS")
	for line := range strings.SplitSeq(ts.ReadFile("stdout"), "\n") {
		if width := ansi.StringWidth(line); width > number(ts, args[0]) {
			ts.Fatalf("a line is %d columns wide: %s", width, line)
		}
	}
}
