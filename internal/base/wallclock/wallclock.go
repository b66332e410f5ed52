// Package wallclock places a time of day in a zone, and waits for one. Go's timers stand still while the
// machine sleeps, so a plain six-hour timer can ring days late.
package wallclock

import (
	"context"
	"time"
)

// Glance is the longest that an Alarm goes without reading the clock.
const Glance = 10 * time.Second

// Clock tells the time of day and runs timers, which need not agree with it.
type Clock interface {
	Now() time.Time
	After(time.Duration) <-chan time.Time
}

// System is the machine's clock.
type System struct{}

// Now carries no monotonic reading, so comparisons use the time of day.
func (System) Now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }

// After is time.After.
func (System) After(d time.Duration) <-chan time.Time { return time.After(d) }

// Alarm wakes one worker.
type Alarm struct {
	clock Clock
	rung  chan struct{}
}

// NewAlarm returns an alarm that goes by clock.
func NewAlarm(clock Clock) *Alarm { return &Alarm{clock: clock, rung: make(chan struct{}, 1)} }

// Ring ends the present Wait, or else the next. It never blocks.
func (a *Alarm) Ring() {
	select {
	case a.rung <- struct{}{}:
	default:
	}
}

// Wait returns when the clock reaches until or is set back, or on Ring. It
// reports whether ctx is still live.
func (a *Alarm) Wait(ctx context.Context, until time.Time) bool {
	for before := a.clock.Now(); ; {
		now := a.clock.Now()
		if !now.Before(until) || now.Before(before) {
			return ctx.Err() == nil
		}
		before = now
		select {
		case <-a.clock.After(min(until.Sub(now), Glance)):
		case <-a.rung:
			return ctx.Err() == nil
		case <-ctx.Done():
			return false
		}
	}
}

// Earlier returns the earlier of two times.
func Earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

// Later returns the later of two times.
func Later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
