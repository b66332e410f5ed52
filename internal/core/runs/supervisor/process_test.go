package supervisor

import (
	"context"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"testing"
)

// stubbornFamily ignores SIGTERM and lists itself in "pids" before it is "ready".
// On Linux it includes an orphan in a session of its own with no environment.
func stubbornFamily() string {
	script := `trap '' TERM; echo $$ $PPID >>pids; sleep 600 & echo $! >>pids; `
	if runtime.GOOS == "linux" {
		script += `env -i "$(command -v setsid)" /bin/sh -c 'sleep 600 & echo $! >>pids'; `
	}
	return script + `: >ready; `
}

func TestCancelEndsTheWholeFamily(t *testing.T) {
	t.Parallel()
	spec, sink := shellSpec(t.TempDir(), `record orders a; state orders 1; `+stubbornFamily()+endOfStdin), &memorySink{}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	results := make(chan Result, 1)
	go func() { results <- Run(ctx, spec, sink) }()
	waitFor(t, "the connector is ready", func() bool { return exists(spec.Dir, "ready") })
	if alive := survivors(t, spec.Dir); len(alive) < 3 {
		t.Fatalf("only %v started", alive)
	}
	cancel()
	if result := <-results; !result.Cancelled || result.Checkpoints != nil || result.Failure != nil || sink.flushes != 0 {
		t.Errorf("result %+v after %d flushes", result, sink.flushes)
	}
	if alive := survivors(t, spec.Dir); len(alive) > 0 || exists(spec.Dir, "told") {
		t.Errorf("survivors %v; told that its records are stored: %v", alive, exists(spec.Dir, "told"))
	}
}

func TestCancelAsksFirstEvenWhileTheSinkIsBusy(t *testing.T) {
	t.Parallel()
	spec := shellSpec(t.TempDir(), `trap ': >asked; exit' TERM; record orders a; while :; do :; done`)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := Run(ctx, spec, &memorySink{onRecord: func() error {
		cancel()
		waitFor(t, "SIGTERM arrives", func() bool { return exists(spec.Dir, "asked") })
		return nil
	}})
	if !result.Cancelled {
		t.Errorf("result %+v", result)
	}
}

func TestCancelOutranksDone(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result := Run(ctx, shellSpec(t.TempDir(), `state orders 1; succeed 0`), &memorySink{onFlush: func() error { cancel(); return nil }})
	if !result.Cancelled || result.Checkpoints != nil {
		t.Errorf("result %+v", result)
	}
}

func TestChildrenHoldingThePipesDoNotHoldTheRun(t *testing.T) {
	t.Parallel()
	spec := shellSpec(t.TempDir(), stubbornFamily()+`state orders 1; succeed 0`)
	result := Run(t.Context(), spec, &memorySink{})
	mustSucceed(t, result)
	if alive := survivors(t, spec.Dir); len(alive) > 0 || len(result.Checkpoints) != 1 {
		t.Errorf("survivors %v, checkpoints %v", alive, cursors(result))
	}
}

func TestNothingOutlivesAKilledDaemon(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	daemon := exec.Command(os.Args[0])
	daemon.Env = append(os.Environ(), "SUPERVISE_IN="+dir, "SUPERVISE_SCRIPT="+stubbornFamily()+endOfStdin)
	daemon.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	defer daemon.Process.Kill() //nolint:errcheck // Only matters if the test fails early.
	waitFor(t, "the connector is ready", func() bool { return exists(dir, "ready") })
	if err := syscall.Kill(-daemon.Process.Pid, syscall.SIGKILL); err != nil {
		t.Fatal(err)
	}
	_ = daemon.Wait()
	waitFor(t, "the family is gone", func() bool { return len(survivors(t, dir)) == 0 })
	if exists(dir, "told") {
		t.Error("the crash told the connector that its records are stored")
	}
}
