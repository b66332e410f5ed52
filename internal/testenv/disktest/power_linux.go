package disktest

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"

	"pdpp/internal/testenv"
)

// Cut is the disk as it would be found if the power failed between two syncs.
type Cut struct {
	Image
	// Acknowledged is how many steps had been acknowledged by the second of them.
	Acknowledged int
}

// Recorder takes a Cut at each sync that a process makes. The kernel hands it those
// calls, through seccomp, and it makes them itself, one at a time, so the process
// is the release build and no sync can be overlooked.
type Recorder struct {
	disk     *Disk
	listener int
	stop     chan struct{}
	stopped  sync.WaitGroup

	mu   sync.Mutex
	cuts []Cut
}

// Record watches the processes that start starts. Its first cut is the disk as it is.
func (d *Disk) Record(start func()) *Recorder {
	d.t.Helper()
	d.Flush()
	r := &Recorder{disk: d, stop: make(chan struct{}), cuts: []Cut{{Image: d.Snapshot()}}}
	started := make(chan error, 1)
	go func() {
		defer close(started)
		runtime.LockOSThread() // for good: the filter is this thread's, and ends with it
		var err error
		if r.listener, err = trapSyncs(); err != nil {
			started <- err
			return
		}
		r.stopped.Go(r.serve)
		start()
	}()
	if err := <-started; err != nil {
		testenv.Skip(d.t, fmt.Sprintf("this machine does not let a test watch system calls: %v", err))
	}
	return r
}

// Acknowledge notes that the process has answered one more step.
func (r *Recorder) Acknowledge() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cuts[len(r.cuts)-1].Acknowledged++
}

// Cuts ends the recording, once the processes are gone.
func (r *Recorder) Cuts() []Cut {
	close(r.stop)
	r.stopped.Wait()
	_ = unix.Close(r.listener)
	return r.cuts
}

func trapSyncs() (listener int, err error) {
	const equals = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}, // the call's number
		{Code: equals, K: unix.SYS_FSYNC, Jt: 3},
		{Code: equals, K: unix.SYS_FDATASYNC, Jt: 2},
		{Code: equals, K: unix.SYS_SYNCFS, Jt: 1},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW},
		{Code: unix.BPF_RET, K: unix.SECCOMP_RET_USER_NOTIF},
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	// The second flag keeps the signals of Go's scheduler from restarting a call.
	const flags = unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
	fd, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		return 0, errno
	}
	return int(fd), nil
}

// trappedCall and callResult are the kernel's seccomp_notif and seccomp_notif_resp.
type trappedCall struct {
	id            uint64
	thread, _     uint32
	number, _     uint32
	_, descriptor uint64
	_             [5]uint64
}

type callResult struct {
	id       uint64
	_        int64
	errno, _ int32
}

func (r *Recorder) serve() {
	for {
		select {
		case <-r.stop:
			return
		default:
		}
		ready := []unix.PollFd{{Fd: int32(r.listener), Events: unix.POLLIN}}
		_, _ = unix.Poll(ready, 20)
		if ready[0].Revents&unix.POLLHUP != 0 {
			return
		}
		var call trappedCall
		if ready[0].Revents&unix.POLLIN == 0 || r.ioctl(unix.SECCOMP_IOCTL_NOTIF_RECV, unsafe.Pointer(&call)) != 0 {
			continue
		}
		result := callResult{id: call.id}
		if errno, failed := errors.AsType[syscall.Errno](r.sync(call)); failed {
			result.errno = -int32(errno)
		}
		_ = r.ioctl(unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&result)) // the process may have been killed
	}
}

func (r *Recorder) ioctl(request uintptr, argument unsafe.Pointer) syscall.Errno {
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(r.listener), request, uintptr(argument))
	return errno
}

func (r *Recorder) sync(call trappedCall) error {
	file, err := os.Open(fmt.Sprintf("/proc/%d/fd/%d", call.thread, call.descriptor))
	if err != nil {
		return err
	}
	defer file.Close()
	r.mu.Lock()
	defer r.mu.Unlock()
	if _, _, errno := unix.Syscall(uintptr(call.number), file.Fd(), 0, 0); errno != 0 {
		return errno
	}
	r.cuts = append(r.cuts, Cut{Image: r.disk.Snapshot(), Acknowledged: r.cuts[len(r.cuts)-1].Acknowledged})
	return nil
}
