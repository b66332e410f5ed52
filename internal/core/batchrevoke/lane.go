package batchrevoke

import (
	"context"
	"sync"
	"time"

	"pdpp/pkg/api"
)

// A job gives up on a provider, failing its remaining rows unasked, when it is
// told to wait longer than longestPause, or meets this many pauses or time-outs
// in a row. Otherwise a dead provider would hold the scope for hours.
const (
	longestPause = 2 * time.Minute
	maxPauses    = 5
	maxTimeouts  = 5 * laneCalls
)

// lane paces one job's requests for one auth config, which is what providers
// count their limits by.
type lane struct {
	mu       sync.Mutex
	resumeAt time.Time
	pauses   int
	timeouts int
	// closed is why no more requests are made.
	closed api.Code
}

// await waits out a pause, or for ctx to end. It returns a code if the lane has given up.
func (l *lane) await(ctx context.Context) api.Code {
	for {
		l.mu.Lock()
		closed, wait := l.closed, time.Until(l.resumeAt)
		l.mu.Unlock()
		if closed != "" || wait <= 0 || sleep(ctx, wait) != nil {
			return closed
		}
	}
}

// note takes in how a request ended.
func (l *lane) note(code api.Code, retryAfter time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	switch now := time.Now(); {
	case retryAfter > 0:
		// Requests that were under way when a pause began belong to that pause.
		if !now.Before(l.resumeAt) {
			l.pauses++
		}
		until := now.Add(retryAfter)
		if l.pauses > maxPauses || retryAfter > longestPause {
			l.closed = api.CodeRateLimited
		} else if until.After(l.resumeAt) {
			l.resumeAt = until
		}
	case code == api.CodeRequestTimeout:
		if l.timeouts++; l.timeouts >= maxTimeouts {
			l.closed = code
		}
	default:
		l.pauses, l.timeouts = 0, 0
	}
}
