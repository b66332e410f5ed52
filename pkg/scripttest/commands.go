package scripttest

import (
	"errors"
	"os/exec"
	"regexp"
	"strconv"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/tidwall/gjson"
)

func exits(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) >= 2, "exits CODE PROGRAM [ARG...]")
	got, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if strconv.Itoa(got) != args[0] {
		ts.Fatalf("exit code %d, want %s", got, args[0])
	}
}

func jsonAt(ts *testscript.TestScript, path string) gjson.Result {
	stdout := ts.ReadFile("stdout")
	if !gjson.Valid(stdout) {
		ts.Fatalf("stdout is not JSON")
	}
	return gjson.Get(stdout, path)
}

func capture(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && (len(args) == 2 || len(args) >= 3 && args[1] == "-re"), "capture VAR PATH | capture VAR -re REGEXP [FILE]")
	if len(args) == 2 {
		value := jsonAt(ts, args[1])
		if value.Type == gjson.Null {
			ts.Fatalf("stdout has no %s", args[1])
		}
		ts.Setenv(args[0], value.String())
		return
	}
	source := append(args[3:], "stdout")[0]
	pattern, err := regexp.Compile("(?m)" + args[2])
	ts.Check(err)
	match := pattern.FindStringSubmatch(ts.ReadFile(source))
	if match == nil {
		ts.Fatalf("no match for %q in %s", args[2], source)
	}
	ts.Setenv(args[0], match[min(1, len(match)-1)])
}

func requireJSON(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, len(args) == 1 || len(args) == 2, "[!] json PATH [VALUE]")
	value := jsonAt(ts, args[0])
	holds := value.Type != gjson.Null
	if len(args) == 2 {
		holds = value.Exists() && (value.String() == args[1] || value.Raw == args[1])
	}
	if holds == neg {
		ts.Fatalf("%s is %q", args[0], value.Raw)
	}
}

func need(ts *testscript.TestScript, ok bool, usage string) {
	if !ok {
		ts.Fatalf("usage: %s", usage)
	}
}
