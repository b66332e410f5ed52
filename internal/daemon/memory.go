package daemon

import (
	"math"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"pdpp/internal/store/controldb"
)

const (
	// trimAfter is how long the daemon must be idle before it gives back its spare memory.
	trimAfter = time.Second
	// quietBytes is the most that an idle daemon allocates in that time. It shows
	// up any background work, such as a batch revoke or deliveries, that busy does not.
	quietBytes = 256 << 10
)

// trimmer returns the heap's spare pages to the system once the daemon is idle.
// Left to itself, the runtime keeps them for minutes.
type trimmer struct {
	timer     *time.Timer
	requests  atomic.Int64
	allocated atomic.Uint64 // when the timer was last set
}

func newTrimmer(busy func() bool, trim func()) *trimmer {
	t := &trimmer{}
	t.timer = time.AfterFunc(math.MaxInt64, func() {
		switch {
		case t.requests.Load() > 0: // its end sets the timer again
		case busy() || allocatedBytes()-t.allocated.Load() > quietBytes:
			t.postpone()
		default:
			trim()
		}
	})
	return t
}

func (t *trimmer) requestBegan() { t.requests.Add(1) }

func (t *trimmer) requestEnded() {
	t.postpone()
	t.requests.Add(-1)
}

func (t *trimmer) postpone() {
	t.allocated.Store(allocatedBytes())
	t.timer.Reset(trimAfter)
}

// runEnded covers a scheduled run, which no request goes with.
func (t *trimmer) runEnded(*controldb.Tx, controldb.Run) error {
	t.postpone()
	return nil
}

func (t *trimmer) stop() { t.timer.Stop() }

func allocatedBytes() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
