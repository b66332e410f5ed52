package daemon

import (
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// shedStartUpPages unmaps the program's code and constants, once. Starting touches nearly
// all of them, to set up every package and route, and the kernel maps again what serving uses.
func shedStartUpPages() {
	program, _ := os.Executable()
	maps, _ := os.ReadFile("/proc/self/smaps")
	var start, end uintptr
	for line := range strings.Lines(string(maps)) {
		switch fields := strings.Fields(line); {
		case len(fields) < 2:
		case !strings.HasSuffix(fields[0], ":"):
			if start, end = 0, 0; strings.HasSuffix(line, " "+program+"\n") && strings.HasPrefix(fields[1], "r-") {
				_, _ = fmt.Sscanf(fields[0], "%x-%x", &start, &end)
			}
		// A mapping that the loader or a debugger has written to would lose that.
		case fields[0] == "Anonymous:" && fields[1] == "0" && end > start:
			_, _, _ = unix.Syscall(unix.SYS_MADVISE, start, end-start, unix.MADV_DONTNEED)
		}
	}
}
