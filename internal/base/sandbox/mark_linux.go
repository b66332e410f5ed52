package sandbox

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// The kernel does not tell whether another process is confined, and a process
// can lose its ancestors. So Enter leaves two marks that every descendant keeps
// and none can undo: no_new_privs, and a lowered hard limit on file locks, which
// Linux has not enforced since 2.4.
var markedLimit = sync.OnceValue(func() uint64 {
	var own unix.Rlimit
	_ = unix.Getrlimit(unix.RLIMIT_LOCKS, &own)
	return max(min(own.Max, 1<<30), 1) - 1
})

func mark() error {
	header := unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}
	var capabilities [2]unix.CapUserData
	if err := unix.Capget(&header, &capabilities[0]); err != nil {
		return err
	}
	// Root keeps only what lets it use files that other users own, and change its user.
	const kept = 1<<unix.CAP_CHOWN | 1<<unix.CAP_DAC_OVERRIDE | 1<<unix.CAP_FOWNER | 1<<unix.CAP_SETUID | 1<<unix.CAP_SETGID
	permitted := capabilities[0].Permitted & kept
	capabilities = [2]unix.CapUserData{{Permitted: permitted, Effective: permitted}}
	return errors.Join(
		unix.Setrlimit(unix.RLIMIT_LOCKS, &unix.Rlimit{Cur: markedLimit(), Max: markedLimit()}),
		unix.Capset(&header, &capabilities[0]),
		unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0),
	)
}

// MayHold reports whether a process of our own user descends from one that
// called Enter, or has ended, so that nobody can tell. Zero stands for a process
// outside our pid namespace, which no descendant can leave.
func MayHold(pid int) bool {
	if pid == 0 || Offered() == 0 {
		return false
	}
	var limit unix.Rlimit
	if unix.Prlimit(pid, unix.RLIMIT_LOCKS, nil, &limit) == nil && limit.Max > markedLimit() {
		return false
	}
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	return !bytes.Contains(status, []byte("\nNoNewPrivs:\t0\n"))
}
