package e2e

import (
	"io"
	"os/exec"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/testenv"
)

func init() {
	addCommand("pty", cmdPTY)
	addSetup(func(env *testscript.Env) error {
		env.Values[terminalSlot{}] = &terminalSlot{}
		return nil
	})
}

// terminalSlot holds a script's current terminal.
type terminalSlot struct{ *testenv.Terminal }

var keys = map[string]string{
	"enter": "\r", "tab": "\t", "esc": "\x1b", "ctrl-c": "\x03", "ctrl-d": "\x04",
	"up": "\x1b[A", "down": "\x1b[B", "right": "\x1b[C", "left": "\x1b[D",
}

func cmdPTY(ts *testscript.TestScript, neg bool, args []string) {
	const usage = "pty start PROGRAM [ARG...] | expect REGEXP | type TEXT | line TEXT | key NAME | wait CODE"
	slot := ts.Value(terminalSlot{}).(*terminalSlot)
	need(ts, !neg && len(args) >= 2 && (args[0] == "start" || len(args) == 2 && slot.Terminal != nil), usage)
	switch args[0] {
	case "start":
		slot.Terminal = startTerminal(ts, args[1:])
	case "expect":
		ts.Check(slot.Expect(pattern(ts, args[1])))
		_, _ = io.WriteString(ts.Stdout(), slot.Text())
	case "type":
		ts.Check(slot.Type(args[1]))
	case "line":
		ts.Check(slot.Type(args[1] + keys["enter"]))
	case "key":
		need(ts, keys[args[1]] != "", "pty key enter|tab|esc|ctrl-c|ctrl-d|up|down|left|right")
		ts.Check(slot.Type(keys[args[1]]))
	case "wait":
		got, err := slot.Wait()
		ts.Check(err)
		if want := number(ts, args[1]); got != want {
			ts.Fatalf("exit code %d, want %d\n%s", got, want, slot.Text())
		}
		_, _ = io.WriteString(ts.Stdout(), slot.Text())
		_, _ = io.WriteString(ts.Stderr(), slot.Raw())
	default:
		need(ts, false, usage)
	}
}

func startTerminal(ts *testscript.TestScript, args []string) *testenv.Terminal {
	// testscript does not reveal a script's environment, except to a child.
	ts.Check(ts.Exec("sh", "-c", `env -0 >"$WORK/.pty-env"`))
	cmd := exec.Command("env", args...)
	cmd.Env = strings.Split(strings.TrimRight(ts.ReadFile(ts.Getenv("WORK")+"/.pty-env"), "\x00"), "\x00")
	cmd.Dir = ts.MkAbs(".")
	terminal, err := testenv.StartTerminal(cmd)
	ts.Check(err)
	ts.Defer(terminal.Close)
	return terminal
}
