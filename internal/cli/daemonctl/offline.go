package daemonctl

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os/exec"
	"strings"
	"syscall"

	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// Offline has pdppd run one of its commands for a home that has no daemon, and
// returns the result.
func Offline[T any](ctx context.Context, dir home.Dir, command string, input io.Reader, flags ...string) (result T, err error) {
	program, err := Program()
	if err != nil {
		return result, err
	}
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, program, append([]string{command, "--home", string(dir)}, flags...)...)
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = environment(dir), input, &stdout, &stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) } // it tidies up
	err = cmd.Run()
	var envelope api.ErrorEnvelope
	switch unreadable := json.Unmarshal(stdout.Bytes(), &envelope); {
	case unreadable == nil && envelope.Error == nil:
		err = json.Unmarshal(stdout.Bytes(), &result)
		return result, err
	case ctx.Err() != nil:
		return result, ctx.Err()
	case unreadable == nil:
		return result, envelope.Error
	}
	return result, api.Errorf(api.CodeInternal, "pdppd %s failed (%v).\n%.2000s", command, err, strings.TrimSpace(stderr.String()))
}

// Settled waits out a start or a stop, and reports whether the home has a daemon.
func Settled(ctx context.Context, dir home.Dir) (running bool, err error) {
	err = poll(ctx, func() (bool, error) {
		status, ready, err := Probe(dir)
		running = status.Running
		return ready || !running, err
	})
	return running, err
}
