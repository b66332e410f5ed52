package supervisor

import (
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"syscall"
	"time"
)

const (
	// lingerGrace lets a child that relays the connector's output, such as tee,
	// finish after the connector has exited.
	lingerGrace = 500 * time.Millisecond
	// drainPatience bounds a read from a pipe held by a process we cannot find.
	drainPatience = time.Second
	maxUnread     = 16
)

// process is the daemon's handle on a connector, through its keeper.
type process struct {
	orders         *os.File
	encoder        *gob.Encoder
	stdin          *os.File
	stdout, stderr output
	input          chan io.Reader
	// unreadable tells why a queued line could not be read to its end.
	unreadable chan error
	endInput   func()

	// exited is closed once exit is set; gone once all descendants have ended too.
	exited, gone chan struct{}
	exit         exit
}

// exit is how the connector's own process ended.
type exit struct {
	status syscall.WaitStatus
	lost   bool
}

func (e exit) ok() bool { return !e.lost && e.status.Exited() && e.status.ExitStatus() == 0 }

func (e exit) String() string {
	switch {
	case e.lost:
		return "was killed"
	case e.status.Signaled():
		return fmt.Sprintf("was ended by signal %d (%s)", e.status.Signal(), e.status.Signal())
	default:
		return fmt.Sprintf("exited with status %d", e.status.ExitStatus())
	}
}

type pipe struct{ r, w *os.File }

func startProcess(order launch) (*process, error) {
	self, err := ownExecutable()
	if err != nil {
		return nil, err
	}
	var orders, reports, stdin, stdout, stderr pipe
	for _, p := range []*pipe{&orders, &reports, &stdin, &stdout, &stderr} {
		if err == nil {
			p.r, p.w, err = os.Pipe()
		}
	}
	if err == nil {
		widen(stdout)
	}
	keeper := &exec.Cmd{
		Path: self, Args: []string{keeperName}, Env: []string{}, Dir: "/",
		ExtraFiles: []*os.File{orders.r, reports.w, stdin.r, stdout.w, stderr.w, stdin.w},
		// Its own session keeps the keeper out of reach of signals meant for the
		// daemon's group, and the connector away from the owner's terminal.
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	if err == nil {
		err = keeper.Start()
	}
	closeAll(orders.r, reports.w, stdin.r, stdout.w, stderr.w)
	p := &process{
		orders: orders.w, encoder: gob.NewEncoder(orders.w), stdin: stdin.w,
		input: make(chan io.Reader, maxUnread), unreadable: make(chan error, 1),
		exited: make(chan struct{}), gone: make(chan struct{}),
	}
	p.stdout, p.stderr = output{stdout.r, p.gone}, output{stderr.r, p.gone}
	p.endInput = sync.OnceFunc(func() { close(p.input) })
	decoder := gob.NewDecoder(reports.r)
	var pid int
	if err == nil {
		pid, err = p.launch(order, decoder)
	}
	if err != nil {
		closeAll(orders.w, reports.r, stdin.w, stdout.r, stderr.r)
		_ = keeper.Wait()
		return nil, err
	}
	go p.feed()
	go func() {
		defer reports.r.Close()
		p.await(keeper, pid, decoder)
	}()
	return p, nil
}

func (p *process) launch(order launch, reports *gob.Decoder) (pid int, err error) {
	var report started
	if err := errors.Join(p.encoder.Encode(order), reports.Decode(&report)); err != nil {
		return 0, fmt.Errorf("%s did not answer: %w", keeperName, err)
	}
	if report.Errno != 0 {
		return 0, report.Errno
	}
	if report.Refusal != "" {
		return 0, errors.New(report.Refusal)
	}
	return report.PID, nil
}

func (p *process) await(keeper *exec.Cmd, pid int, reports *gob.Decoder) {
	p.exit.lost = reports.Decode(&p.exit.status) != nil
	close(p.exited)
	linger := time.AfterFunc(lingerGrace, p.stop)
	defer linger.Stop()
	if keeper.Wait() != nil {
		_ = syscall.Kill(-pid, syscall.SIGKILL) // Someone killed the keeper.
	}
	close(p.gone)
	p.stdout.limitWait()
	p.stderr.limitWait()
}

// feed writes to stdin on its own goroutine, since a connector may never read.
func (p *process) feed() {
	defer p.stdin.Close()
	for line := range p.input {
		// How the connector ends tells more than EPIPE.
		if _, err := io.Copy(p.stdin, line); err != nil && !errors.Is(err, syscall.EPIPE) {
			p.unreadable <- err
			return
		}
	}
}

// send queues a line, and reports false if too many are still unread.
func (p *process) send(line io.Reader) bool {
	select {
	case p.input <- line:
		return true
	default:
		return false
	}
}

// acknowledge closes stdin, which tells the connector that its records are stored.
func (p *process) acknowledge() {
	_ = p.encoder.Encode(true) // Fails only once the connector is being ended.
	p.endInput()
}

// stop has the keeper end the connector and its descendants. It does not wait,
// and may be called from any goroutine, any number of times.
func (p *process) stop() { _ = p.orders.Close() }

// close releases the pipes. Call it once the process is gone.
func (p *process) close() {
	p.endInput()
	closeAll(p.stdout.file, p.stderr.file)
}

func closeAll(files ...*os.File) {
	for _, f := range files {
		_ = f.Close()
	}
}

// output reads one of the connector's pipes without outwaiting its family.
type output struct {
	file *os.File
	gone <-chan struct{}
}

func (o output) Read(b []byte) (int, error) {
	select {
	case <-o.gone:
		o.limitWait()
	default:
	}
	return o.file.Read(b)
}

func (o output) limitWait() { _ = o.file.SetReadDeadline(time.Now().Add(drainPatience)) }
