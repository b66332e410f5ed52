package supervisor

import (
	"encoding/gob"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"pdpp/internal/base/sandbox"
)

// The keeper is a second copy of this program that stands between the daemon
// and a connector. It starts the connector, reports its exit, and ends it and
// all its descendants when the orders pipe closes. A cancel closes that pipe,
// and so does the daemon's death, so both take the same path.
const keeperName = "pdpp-run-keeper"

// The descriptors that the keeper inherits.
const (
	fdOrders = iota + 3
	fdReports
	fdStdin
	fdStdout
	fdStderr
	// fdStdinWriter keeps the connector's stdin open if the daemon dies:
	// connectors take its end to mean "stored", and some then delete their source.
	fdStdinWriter
)

const (
	termGrace = 250 * time.Millisecond
	// killPatience bounds the wait for a process stuck in the kernel.
	killPatience = 5 * time.Second
	sweepPause   = 5 * time.Millisecond
)

// launch is the keeper's first order. Any later one releases stdin.
type launch struct {
	Path, Dir string
	Args, Env []string
	Sandbox   *sandbox.Policy
}

// started is the keeper's first report. The second is a syscall.WaitStatus.
type started struct {
	PID   int
	Errno syscall.Errno
	// Refusal is any other reason for not starting.
	Refusal string
}

// KeepIfAsked does a keeper's or a confiner's work and exits, if the process was
// started as one. A program that calls Run must call it first thing in main.
func KeepIfAsked() {
	if work := map[string]func(){keeperName: keep, confinerName: confine}[os.Args[0]]; work != nil && len(os.Args) == 1 {
		work()
		syscall.Exit(0) // os.Exit would run the exit hooks of instrumented builds.
	}
}

func keep() {
	for fd := fdOrders; fd <= fdStdinWriter; fd++ {
		syscall.CloseOnExec(fd)
	}
	orders := gob.NewDecoder(os.NewFile(fdOrders, "orders"))
	reports := gob.NewEncoder(os.NewFile(fdReports, "reports"))
	var order launch
	if orders.Decode(&order) != nil {
		return
	}
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
	report := start(order)
	// A report fails only when the daemon is gone, which the orders pipe tells too.
	_ = reports.Encode(report)
	pid := report.PID
	if report.Errno != 0 || report.Refusal != "" {
		return
	}
	for fd := fdStdin; fd <= fdStderr; fd++ {
		_ = syscall.Close(fd)
	}
	go func() {
		if orders.Decode(new(bool)) == nil {
			_ = syscall.Close(fdStdinWriter)
			_ = orders.Decode(new(bool))
		}
		stop <- syscall.SIGTERM
	}()
	childless := make(chan struct{})
	go reap(pid, reports, childless)
	kin := newFamily(pid, childless)
	kin.watchUntil(stop)
	sweep(kin)
}

// reap collects children, adopted ones included, until none is left.
func reap(connector int, reports *gob.Encoder, childless chan<- struct{}) {
	defer close(childless)
	for {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(-1, &status, 0, nil)
		if err != nil && !errors.Is(err, syscall.EINTR) {
			return
		}
		if pid == connector {
			_ = reports.Encode(status)
		}
	}
}

// sweep asks the family to end, then insists, and returns once it is gone.
func sweep(kin *family) {
	if kin.gone() {
		return
	}
	kin.signal(syscall.SIGTERM)
	for began := time.Now(); !kin.gone() && time.Since(began) < killPatience; time.Sleep(sweepPause) {
		if time.Since(began) >= termGrace {
			kin.signal(syscall.SIGKILL)
		}
	}
}
