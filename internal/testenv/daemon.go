package testenv

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"pdpp/internal/store/home"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Patience bounds every wait. It is generous because only a failure uses it up.
const Patience = 60 * time.Second

// RaceOptions is the GORACE that keeps race-built programs from sleeping at exit.
const RaceOptions = "atexit_sleep_ms=0"

// Options varies a daemon. The zero value is a release build on a new home.
type Options struct {
	Home home.Dir
	Tags []string
	// Release names an earlier release, whose programs are run in place of this tree's.
	Release string
	// Env holds NAME=value pairs for the daemon and for Ctl.
	Env []string
	// NoDoctor is for a test that leaves the home damaged on purpose. Any other
	// that revokes or deletes something ends with pdppctl doctor.
	NoDoctor bool
}

// Daemon is a real pdppd. Its fields may be changed before Restart; URL and
// PID differ after it.
type Daemon struct {
	Options
	Socket string
	URL    string
	PID    int

	t      testing.TB
	cmd    *exec.Cmd
	exited chan struct{}
	// transcript is where the daemon copies its errors, for Leaks.
	transcript string
}

// Start runs a daemon until the test ends, which makes it a [Slow] test.
func Start(t testing.TB, opts Options) *Daemon {
	t.Helper()
	Slow(t)
	if opts.Home == "" {
		opts.Home = NewHome(t)
	}
	d := &Daemon{Options: opts, t: t}
	_, benchmark := t.(*testing.B)
	if !benchmark {
		d.transcript = filepath.Join(t.TempDir(), "errors")
	}
	t.Cleanup(func() {
		d.Stop()
		if !benchmark && !t.Failed() {
			d.inspect()
		}
		if t.Failed() || strings.Contains(d.Log(), "DATA RACE") {
			t.Errorf("pdppd's log:\n%s", d.Log())
		}
	})
	d.Restart()
	return d
}

// inspect ends a test by searching for secrets, and with the doctor.
func (d *Daemon) inspect() {
	err := Leaks(d.Home, d.transcript)
	if !d.NoDoctor {
		err = errors.Join(err, Examine(d.Home, d.Command("pdppctl", "doctor")))
	}
	if err != nil {
		d.t.Error(err)
	}
}

// NewHome returns an empty home, short enough to hold its socket. When the
// test ends, any daemon on it is stopped and it is removed.
func NewHome(t testing.TB) home.Dir {
	t.Helper()
	dir, err := os.MkdirTemp("", "pdpp")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := errors.Join(Signal(home.Dir(dir), syscall.SIGTERM), os.RemoveAll(dir)); err != nil {
			t.Error(err)
		}
	})
	return home.Dir(dir)
}

// Restart stops the daemon if it runs, and starts it on the same home.
func (d *Daemon) Restart() {
	d.t.Helper()
	d.Stop()
	if err := d.Home.Create(); err != nil {
		d.t.Fatal(err)
	}
	log, err := os.OpenFile(d.Home.Log(), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		d.t.Fatal(err)
	}
	defer log.Close()
	cmd, exited := d.Command("pdppd"), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		d.t.Fatal(err)
	}
	d.cmd, d.exited, d.PID = cmd, exited, cmd.Process.Pid
	go func() {
		_ = cmd.Wait() // Wait reads the state
		close(exited)
	}()
	Eventually(d.t, "pdppd to answer", func() bool {
		if !d.Running() {
			d.t.Fatalf("pdppd stopped while starting: %v", cmd.ProcessState)
		}
		status, _ := d.Home.Status()
		d.Socket, d.URL = status.Socket, status.URL
		return status.PID == d.PID && status.Socket != ""
	})
}

// Running reports whether the process is still there.
func (d *Daemon) Running() bool {
	select {
	case <-d.exited:
		return false
	default:
		return d.cmd != nil
	}
}

// Stop sends SIGTERM and fails the test unless the daemon exits cleanly.
func (d *Daemon) Stop() {
	d.t.Helper()
	if !d.Running() {
		return
	}
	_ = d.cmd.Process.Signal(syscall.SIGTERM)
	if state := d.Wait(); !state.Success() {
		d.t.Errorf("pdppd did not shut down cleanly: %v", state)
	}
}

// Kill sends SIGKILL and waits for the process to go.
func (d *Daemon) Kill() {
	_ = d.cmd.Process.Kill()
	<-d.exited
}

// Wait returns how the daemon ended, once it has.
func (d *Daemon) Wait() *os.ProcessState {
	d.t.Helper()
	select {
	case <-d.exited:
	case <-time.After(Patience):
		d.t.Error("pdppd did not exit")
		d.Kill()
	}
	return d.cmd.ProcessState
}

// Log returns what the daemon has logged.
func (d *Daemon) Log() string {
	text, _ := os.ReadFile(d.Home.Log())
	return string(text)
}

// Client returns a client with an owner session, on the socket.
func (d *Daemon) Client() *client.Client { return d.newClient(client.Options{Socket: d.Socket}) }

// BearerClient returns a client with a new owner bearer, on TCP.
func (d *Daemon) BearerClient() *client.Client {
	return d.newClient(client.Options{URL: d.URL, Socket: d.Socket, Token: d.Bearer()})
}

func (d *Daemon) newClient(opts client.Options) *client.Client {
	c := client.New(opts)
	d.t.Cleanup(c.Close)
	return c
}

// Bearer returns a new owner bearer.
func (d *Daemon) Bearer() string {
	d.t.Helper()
	token, err := d.Client().CreateToken(context.Background(), api.NewToken{Name: "test"})
	if err != nil {
		d.t.Fatal(err)
	}
	return token.Token
}

// Command prepares "pdppd" or "pdppctl" for this home, free of the
// developer's own PDPP_ variables.
func (d *Daemon) Command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(d.binaries(), program), args...)
	cmd.Env = slices.Concat(
		slices.DeleteFunc(os.Environ(), func(pair string) bool { return strings.HasPrefix(pair, "PDPP_") }),
		[]string{"PDPP_HOME=" + string(d.Home), "PDPP_LISTEN=127.0.0.1:0", "PDPP_NO_AUTOSTART=1", "GORACE=" + RaceOptions},
		[]string{TranscriptVariable + "=" + d.transcript}, d.Env)
	return cmd
}

func (d *Daemon) binaries() string {
	if d.Release != "" {
		return ReleaseBinaries(d.t, d.Release)
	}
	return Binaries(d.t, d.Tags...)
}

// Result is what a command left.
type Result struct {
	Stdout, Stderr string
	Exit           int
}

// Ctl runs pdppctl to its end.
func (d *Daemon) Ctl(args ...string) Result {
	d.t.Helper()
	var stdout, stderr bytes.Buffer
	cmd := d.Command("pdppctl", args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	err := cmd.Run()
	if cmd.ProcessState == nil {
		d.t.Fatal(err)
	}
	return Result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// Await runs a wait that has no bound of its own, and fails the test if it outlasts Patience.
func Await(t testing.TB, what string, wait func()) {
	t.Helper()
	done := make(chan struct{})
	go func() {
		defer close(done)
		wait()
	}()
	select {
	case <-done:
	case <-time.After(Patience):
		t.Errorf("gave up waiting for %s", what)
	}
}
