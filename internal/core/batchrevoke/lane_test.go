package batchrevoke

import (
	"testing"
	"testing/synctest"
	"time"

	"pdpp/pkg/api"
)

func TestLaneGivesUpOnlyOnPausesInARow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l lane
		pause := func(want api.Code, wantWait time.Duration) {
			t.Helper()
			began := time.Now()
			for range laneCalls {
				l.note(api.CodeRateLimited, time.Minute)
			}
			if got := l.await(t.Context()); got != want || time.Since(began) != wantWait {
				t.Fatalf("got %q after %v, want %q after %v", got, time.Since(began), want, wantWait)
			}
		}
		for range 2 {
			l.note("", 0)
			for range maxPauses {
				pause("", time.Minute)
			}
		}
		pause(api.CodeRateLimited, 0)
	})
}
