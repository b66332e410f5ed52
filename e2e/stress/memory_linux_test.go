package stress_test

import (
	"golang.org/x/sys/unix"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

// capMemory has a daemon that runs away die, and not take the machine with it.
func (r *rig) capMemory() {
	if !testenv.Race() {
		Check(unix.Prlimit(r.PID, unix.RLIMIT_DATA, &unix.Rlimit{Cur: 2 << 30, Max: 2 << 30}, nil))
	}
}
