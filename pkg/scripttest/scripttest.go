// Package scripttest runs testscript suites against pdppctl and pdppd, which must be on PATH.
//
//	func TestScripts(t *testing.T) {
//		testscript.Run(t, testscript.Params{Dir: "testdata", Setup: scripttest.Setup, Cmds: scripttest.Commands()})
//	}
package scripttest

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/rogpeppe/go-internal/testscript"
)

// Setup gives a script an empty home of its own, in $PDPP_HOME. The script's first
// pdppctl command starts a daemon there, on a free port, and the script's end stops it.
func Setup(env *testscript.Env) error {
	// Not under $WORK, whose path may be too long for a socket.
	parent, err := os.MkdirTemp("", "pdpp")
	if err != nil {
		return err
	}
	home := filepath.Join(parent, "home")
	env.Setenv("PDPP_HOME", home)
	env.Setenv("PDPP_LISTEN", "127.0.0.1:0")
	// env finds pdppctl on the script's PATH, rather than on this process's.
	stop := exec.Command("env", "pdppctl", "daemon", "stop")
	stop.Env = slices.Clone(env.Vars)
	env.Defer(func() {
		if _, err := os.Stat(home); err == nil {
			if out, err := stop.CombinedOutput(); err != nil {
				env.T().Log("the script's daemon did not stop: " + string(out))
			}
		}
		_ = os.RemoveAll(parent)
	})
	return nil
}

// Commands returns these commands, in a new map to which a suite can add its own.
//
//	exits CODE PROGRAM ARG...        runs a program, and requires that exit code
//	capture VAR PATH                 sets $VAR from the JSON on stdout, by gjson path
//	capture VAR -re REGEXP [FILE]    sets $VAR to the first group, or else the whole match
//	[!] json PATH [VALUE]            requires that value on stdout, or else anything but null
func Commands() map[string]func(ts *testscript.TestScript, neg bool, args []string) {
	return map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "capture": capture, "json": requireJSON}
}
