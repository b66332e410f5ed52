package daemon

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

var garbage []byte

func TestMemoryIsTrimmedOnlyWhenIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var running atomic.Bool
		var trims atomic.Int32
		trim := newTrimmer(running.Load, func() { trims.Add(1) })
		defer trim.stop()
		expect := func(want int32, when string) {
			t.Helper()
			time.Sleep(10 * trimAfter)
			if got := trims.Load(); got != want {
				t.Fatalf("%s: %d collections, want %d", when, got, want)
			}
		}
		trim.requestBegan()
		trim.requestBegan()
		trim.requestEnded()
		expect(0, "with a request in flight")
		running.Store(true)
		trim.requestEnded()
		expect(0, "during a run")
		running.Store(false)
		expect(1, "after the run")
		expect(1, "still idle")

		trim.postpone()
		for range 10 {
			garbage = make([]byte, 2*quietBytes)
			time.Sleep(trimAfter / 2)
		}
		if got := trims.Load(); got != 1 {
			t.Fatalf("%d collections during background work, want 1", got)
		}
		expect(2, "after background work")
	})
}
