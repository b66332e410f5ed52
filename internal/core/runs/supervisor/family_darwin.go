package supervisor

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

const adoptsOrphans = false

func ownExecutable() (string, error) { return os.Executable() }

// adoptDescendants returns the attributes to start the connector with. macOS
// hands orphans to launchd, so the keeper has to watch for them instead.
func adoptDescendants() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func dieWithParent() {}

func widen(pipe) {}

func listProcesses() []processInfo {
	all, _ := unix.SysctlKinfoProcSlice("kern.proc.all")
	table := make([]processInfo, len(all))
	for i := range all {
		p := &all[i]
		table[i] = processInfo{
			pid: int(p.Proc.P_pid), parent: int(p.Eproc.Ppid), group: int(p.Eproc.Pgid), birth: p.Proc.P_starttime.Nano(),
		}
	}
	return table
}
