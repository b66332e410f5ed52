//go:build crashpoints

package crashpoint

import (
	"os"
	"syscall"
)

var chosen = os.Getenv("PDPP_CRASH_AT")

// At kills the process, as abruptly as SIGKILL can, if PDPP_CRASH_AT names this step.
func At(name string) {
	if name == chosen {
		_ = syscall.Kill(os.Getpid(), syscall.SIGKILL)
		select {}
	}
}

var skipped = os.Getenv("PDPP_SKIP_STEP")

// Skips reports whether PDPP_SKIP_STEP names this step, so that a test can show what the step is for.
func Skips(name string) bool { return name == skipped }
