package e2e

import (
	"errors"
	"runtime"
	"unsafe"

	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/sys/unix"
)

func init() { addCommand("nolandlock", cmdNoLandlock) }

// cmdNoLandlock runs a program, and the daemon that it starts, as on a kernel without Landlock.
func cmdNoLandlock(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) > 0, "nolandlock PROGRAM ARG...")
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: unix.SYS_LANDLOCK_CREATE_RULESET, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOSYS)},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
	}
	program := &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	done := make(chan error)
	go func() {
		runtime.LockOSThread() // The thread ends with the goroutine, and the filter with it.
		err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
		if _, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(program))); errno != 0 {
			done <- errors.Join(err, errno)
			return
		}
		done <- ts.Exec(args[0], args[1:]...)
	}()
	ts.Check(<-done)
}
