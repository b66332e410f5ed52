package testenv

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/creack/pty"
)

// Terminal is a program on an 80 by 24 pseudo-terminal that answers no queries.
type Terminal struct {
	cmd     *exec.Cmd
	control *os.File
	ended   chan struct{}
	// seen is how much of Text earlier calls of Expect have used up.
	seen int

	mu  sync.Mutex
	raw strings.Builder
}

// StartTerminal runs cmd on a new terminal. Close it when done.
func StartTerminal(cmd *exec.Cmd) (*Terminal, error) {
	control, err := pty.StartWithSize(cmd, &pty.Winsize{Cols: 80, Rows: 24})
	if err != nil {
		return nil, err
	}
	t := &Terminal{cmd: cmd, control: control, ended: make(chan struct{})}
	go func() {
		defer close(t.ended)
		buf := make([]byte, 4096)
		for err := error(nil); err == nil; {
			var n int
			n, err = control.Read(buf)
			t.mu.Lock()
			t.raw.Write(buf[:n])
			t.mu.Unlock()
		}
		_ = cmd.Wait() // Wait reads the state
	}()
	return t, nil
}

// Raw returns every byte that the terminal has received.
func (t *Terminal) Raw() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.raw.String()
}

// Text returns Raw without escape sequences and carriage returns.
func (t *Terminal) Text() string { return strings.ReplaceAll(ansi.Strip(t.Raw()), "\r", "") }

// Expect waits for text that matches, after whatever it matched last.
func (t *Terminal) Expect(pattern *regexp.Regexp) error {
	var match []int
	Poll(func() bool {
		over := t.over()
		text := t.Text()
		match = pattern.FindStringIndex(text[min(t.seen, len(text)):])
		return match != nil || over
	})
	if match == nil {
		return fmt.Errorf("the terminal never showed %q:\n%s", pattern, t.Text())
	}
	t.seen += match[1]
	return nil
}

func (t *Terminal) over() bool {
	select {
	case <-t.ended:
		return true
	default:
		return false
	}
}

// Type sends keystrokes.
func (t *Terminal) Type(keys string) error {
	_, err := io.WriteString(t.control, keys)
	return err
}

// Wait returns the program's exit code.
func (t *Terminal) Wait() (int, error) {
	select {
	case <-t.ended:
		return t.cmd.ProcessState.ExitCode(), nil
	case <-time.After(Patience):
		return 0, fmt.Errorf("the program did not exit:\n%s", t.Text())
	}
}

// Close kills the program if it still runs.
func (t *Terminal) Close() {
	_ = t.cmd.Process.Kill()
	_ = t.control.Close()
}
