package supervisor

import (
	"encoding/gob"
	"errors"
	"os"
	"runtime"
	"syscall"

	"pdpp/internal/base/sandbox"
)

// The confiner is a third copy of this program, which enters the sandbox and
// then becomes the connector. The keeper must stay outside, or the connector
// could trace and kill it. The confiner reads a launch from fdOrders, and writes
// to fdReports only if it fails.
const confinerName = "pdpp-run-confiner"

// start starts the connector from the keeper.
func start(order launch) started {
	attributes := &syscall.ProcAttr{Dir: order.Dir, Env: order.Env, Files: []uintptr{fdStdin, fdStdout, fdStderr}, Sys: adoptDescendants()}
	if order.Sandbox == nil {
		return outcome(syscall.ForkExec(order.Path, order.Args, attributes))
	}
	var orders, reports pipe
	self, err := ownExecutable()
	for _, p := range []*pipe{&orders, &reports} {
		if err == nil {
			p.r, p.w, err = os.Pipe()
		}
	}
	defer closeAll(orders.w, reports.r)
	var pid int
	if err == nil {
		attributes.Env, attributes.Files = nil, append(attributes.Files, orders.r.Fd(), reports.w.Fd())
		pid, err = syscall.ForkExec(self, []string{confinerName}, attributes)
	}
	closeAll(orders.r, reports.w)
	if err == nil {
		err = gob.NewEncoder(orders.w).Encode(order)
	}
	report := outcome(pid, err)
	if err == nil {
		_ = gob.NewDecoder(reports.r).Decode(&report) // A successful exec closes the pipe.
	}
	return report
}

func outcome(pid int, err error) started {
	if errno, ok := errors.AsType[syscall.Errno](err); ok || err == nil {
		return started{PID: pid, Errno: errno}
	}
	return started{Refusal: err.Error()}
}

// confine returns only if the connector cannot be started.
func confine() {
	runtime.LockOSThread()
	syscall.CloseOnExec(fdOrders)
	syscall.CloseOnExec(fdReports)
	var order launch
	err := gob.NewDecoder(os.NewFile(fdOrders, "orders")).Decode(&order)
	if err == nil {
		err = sandbox.Enter(*order.Sandbox)
	}
	var report started
	if err != nil {
		report.Refusal = "its sandbox could not be set up: " + err.Error()
	} else {
		dieWithParent()
		report = outcome(0, syscall.Exec(order.Path, order.Args, order.Env))
	}
	_ = gob.NewEncoder(os.NewFile(fdReports, "reports")).Encode(report)
}
