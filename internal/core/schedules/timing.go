package schedules

import (
	"math/rand/v2"
	"time"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	// maxBackoff caps the wait after failures, unless the interval is longer.
	maxBackoff = 24 * time.Hour
	// retryPause follows a run that the daemon cut short or could not start. It
	// is not zero, in case the run is what brought the daemon down.
	retryPause = time.Minute
)

func interval(s *controldb.Schedule) time.Duration {
	return time.Duration(s.IntervalSeconds) * time.Second
}

func maxJitter(s *controldb.Schedule) time.Duration {
	return time.Duration(s.JitterSeconds) * time.Second
}

func after(s *controldb.Schedule, from time.Time, wait time.Duration) time.Time {
	return from.Add(wait + rand.N(maxJitter(s)+1)).Truncate(time.Millisecond)
}

// backoff is the interval, doubled for each failure in a row after the first.
func backoff(s *controldb.Schedule) time.Duration {
	wait := interval(s)
	for n := 1; n < s.ConsecutiveFailures && wait < maxBackoff; n++ {
		wait = min(2*wait, maxBackoff)
	}
	return wait
}

// dueAt is NextDueAt, unless that is further off than any wait could have put
// it. Then the clock was wrong when it was set, and the run is due now.
func dueAt(s *controldb.Schedule, now time.Time) time.Time {
	if s.NextDueAt.Sub(now) > backoff(s)+maxJitter(s)+time.Minute {
		return now
	}
	return s.NextDueAt
}

// restart forgets any backoff, and counts the interval from the last run.
func restart(s *controldb.Schedule, now time.Time) {
	s.ConsecutiveFailures, s.NextDueAt = 0, now
	if s.LastStartedAt != nil {
		s.NextDueAt = wallclock.Later(now, after(s, *s.LastStartedAt, interval(s)))
	}
}

// started counts from now and not from when the run fell due, so that any
// number of missed runs is made up by one.
func started(s *controldb.Schedule, now time.Time) {
	s.LastStartedAt, s.NextDueAt = &now, after(s, now, backoff(s))
}

// ended moves a schedule on after a run of its connection, whoever started it.
func ended(s *controldb.Schedule, run controldb.Run, now time.Time) {
	scheduled := run.Trigger == api.TriggerScheduled
	if scheduled {
		s.LastFinishedAt = &now
	}
	switch {
	case run.Status == api.RunSucceeded:
		if !scheduled {
			s.LastStartedAt, s.LastFinishedAt = &run.StartedAt, &now
		}
		if !scheduled || s.ConsecutiveFailures > 0 {
			s.NextDueAt = after(s, now, interval(s))
		}
		s.LastSuccessfulAt, s.LastErrorCode, s.ConsecutiveFailures = &now, "", 0
	case scheduled && run.Reason == runs.ReasonDaemonStopped:
		s.NextDueAt = now.Add(min(interval(s), retryPause))
	case scheduled && run.Status == api.RunFailed:
		s.LastErrorCode = run.Reason
		s.ConsecutiveFailures++
		s.NextDueAt = after(s, now, backoff(s))
	}
	// No run follows on the heels of another, least of all of one just cancelled.
	if !s.NextDueAt.After(now) && run.Reason != runs.ReasonDaemonStopped {
		s.NextDueAt = after(s, now, backoff(s))
	}
}
