package daemon

import (
	"os"
	"runtime/debug"
	"time"
)

// collectLessOften trades memory during an import for speed: the live heap is so
// small that the runtime's default would collect several times per batch.
func collectLessOften() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(200)
	}
}

// trimAfter is how long after a request an otherwise quiet daemon gives back its spare memory.
const trimAfter = time.Second

// trimmer returns the heap's spare pages to the system once requests stop. Left
// to itself, the runtime keeps them for minutes.
type trimmer struct{ timer *time.Timer }

func newTrimmer() trimmer { return trimmer{time.AfterFunc(trimAfter, debug.FreeOSMemory)} }

func (t trimmer) postpone() { t.timer.Reset(trimAfter) }

func (t trimmer) stop() { t.timer.Stop() }
