// Package clocktest is a clock that moves only when a test moves it.
package clocktest

import (
	"slices"
	"sync"
	"time"

	"pdpp/internal/base/wallclock"
)

// Clock implements wallclock.Clock.
type Clock struct {
	mu     sync.Mutex
	now    time.Time
	timers []*timer
}

type timer struct {
	left time.Duration
	ring chan time.Time
}

// New returns a clock that stands at the present time.
func New() *Clock { return &Clock{now: wallclock.System{}.Now()} }

// Now returns the time of day.
func (c *Clock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.now
}

// After returns a timer that counts only the time passed with Advance.
func (c *Clock) After(d time.Duration) <-chan time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := &timer{left: d, ring: make(chan time.Time, 1)}
	c.timers = append(c.timers, t)
	return t.ring
}

// Timers returns how many timers have yet to ring.
func (c *Clock) Timers() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.timers)
}

// Advance lets time pass on a machine that is awake.
func (c *Clock) Advance(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now = c.now.Add(d)
	c.timers = slices.DeleteFunc(c.timers, func(t *timer) bool {
		if t.left -= d; t.left <= 0 {
			t.ring <- c.now
		}
		return t.left <= 0
	})
}

// Jump moves the time of day and no timer, as sleep or setting the clock does.
func (c *Clock) Jump(d time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.now = c.now.Add(d)
}
