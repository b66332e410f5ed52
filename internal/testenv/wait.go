package testenv

import (
	"bytes"
	"fmt"
	"os"
	"syscall"
	"testing"
	"time"

	"pdpp/internal/store/home"
)

// Poll reports whether done came true within [Patience].
func Poll(done func() bool) bool {
	deadline := time.Now().Add(Patience)
	for pause := time.Millisecond; !done(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

// Eventually fails the test unless done comes true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	if !Poll(done) {
		t.Fatalf("gave up waiting for %s", what)
	}
}

// Alive reports whether a process runs. A zombie does not: in a container,
// nothing may ever reap it.
func Alive(pid int) bool {
	if stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)); err == nil {
		return !bytes.HasPrefix(stat[bytes.LastIndexByte(stat, ')')+1:], []byte(" Z"))
	}
	return syscall.Kill(pid, 0) == nil
}

// Signal sends a signal to the home's daemon, if it has one, and waits for it
// to let go of the home. One that does not is killed.
func Signal(dir home.Dir, signal syscall.Signal) error {
	status, err := dir.Status()
	if err != nil || status.PID <= 0 {
		return err
	}
	_ = syscall.Kill(status.PID, signal)
	if Poll(func() bool { now, _ := dir.Status(); return now.PID != status.PID }) {
		return nil
	}
	_ = syscall.Kill(status.PID, syscall.SIGKILL)
	return fmt.Errorf("pdppd (pid %d) outlived %v", status.PID, signal)
}
