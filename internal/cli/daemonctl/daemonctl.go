// Package daemonctl starts and stops the pdppd of a home.
package daemonctl

import (
	"context"
	"errors"
	"net"
	"syscall"
	"time"

	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

const (
	// patience covers start-up recovery and a shutdown that waits for runs.
	patience = time.Minute
	// maxLaunches allows for losing the home to a daemon that then stops.
	maxLaunches = 3
)

// Probe reports the home's daemon, and whether it takes connections now.
func Probe(dir home.Dir) (status home.Status, ready bool, err error) {
	if status, err = dir.Status(); err != nil || status.Socket == "" {
		return status, false, err
	}
	conn, dialErr := net.Dial("unix", status.Socket)
	return status, dialErr == nil && conn.Close() == nil, nil
}

// Start returns once a daemon answers for the home, launching one if need be.
// Each of env, a NAME=value, overrides what the daemon would inherit.
func Start(ctx context.Context, dir home.Dir, env ...string) (status home.Status, launched bool, err error) {
	var child *process
	launches := 0
	err = poll(ctx, func() (ready bool, err error) {
		childGone := child == nil || child.exited()
		if status, ready, err = Probe(dir); err != nil {
			return false, err
		}
		switch {
		case status.Running:
			// A child that lost the race must be gone too, or it could take the
			// home after a later stop.
			launched = child != nil && child.pid == status.PID
			return ready && (launched || childGone), nil
		case !childGone:
			return false, nil
		case child != nil && (!child.lostRace() || launches == maxLaunches):
			return false, child.failure()
		}
		launches++
		child, err = launch(dir, env)
		return false, err
	})
	if errors.Is(err, errImpatient) {
		err = api.Errorf(api.CodeUnreachable, "pdppd did not answer within %v.", patience).Next("pdppctl daemon logs")
	}
	return status, launched, err
}

// Stop asks the home's daemon to shut down, waits until it has, and returns
// its pid: zero if none was running.
func Stop(ctx context.Context, dir home.Dir) (int, error) {
	status, err := dir.Status()
	if err != nil || !status.Running {
		return 0, err
	}
	// The kernel reports no pid for an owner in another namespace, and
	// signalling 0 would reach our own process group.
	if status.PID <= 0 {
		return 0, api.Errorf(api.CodeInvalidState, "The daemon on %s runs in another container or on another machine; stop it there.", dir)
	}
	if err := syscall.Kill(status.PID, syscall.SIGTERM); err != nil && !errors.Is(err, syscall.ESRCH) {
		return 0, api.Errorf(api.CodePermission, "pdppd (pid %d) cannot be signalled: %v.", status.PID, err)
	}
	err = poll(ctx, func() (bool, error) {
		now, err := dir.Status()
		return now.PID != status.PID, err
	})
	if errors.Is(err, errImpatient) {
		err = api.Errorf(api.CodeInternal, "pdppd (pid %d) is still shutting down after %v.", status.PID, patience).Next("pdppctl daemon logs")
	}
	return status.PID, err
}

var errImpatient = errors.New("waited too long")

func poll(ctx context.Context, check func() (bool, error)) error {
	deadline := time.Now().Add(patience)
	for pause := time.Millisecond; ; pause = min(pause+time.Millisecond, 50*time.Millisecond) {
		if done, err := check(); done || err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return errImpatient
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}
