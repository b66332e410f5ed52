package auth

import (
	"maps"
	"math"
	"sync"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/pkg/api"
)

// allowance admits a burst of attempts, then one per interval.
type allowance struct {
	burst    int
	interval time.Duration
}

// The limits on failed logins: for one address, and for all of them together.
var (
	perAddress = allowance{burst: 5, interval: time.Minute}
	overall    = allowance{burst: 100, interval: time.Second}
)

// wait returns how long until another attempt is allowed, given when the
// allowance will be whole again.
func (a allowance) wait(wholeAt, now time.Time) time.Duration {
	return wholeAt.Sub(now) - time.Duration(a.burst-1)*a.interval
}

func (a allowance) spend(wholeAt, now time.Time) time.Time {
	if wholeAt.Before(now) {
		wholeAt = now
	}
	return wholeAt.Add(a.interval)
}

// throttle counts an attempt as failed from its start, so that guesses made
// all at once are limited too.
type throttle struct {
	mu        sync.Mutex
	all       time.Time
	byAddress map[string]time.Time
}

func (t *throttle) attempt(email string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	now, key := time.Now(), ids.Hash(email)
	if t.byAddress == nil {
		t.byAddress = map[string]time.Time{}
	}
	maps.DeleteFunc(t.byAddress, func(_ string, wholeAt time.Time) bool { return wholeAt.Before(now) })
	if t.all.Before(now) {
		t.all = now
	}
	wait := overall.wait(t.all, now)
	if wholeAt, ok := t.byAddress[key]; ok {
		wait = max(wait, perAddress.wait(wholeAt, now))
	}
	if wait > 0 {
		seconds := int(math.Ceil(wait.Seconds()))
		refusal := api.Errorf(api.CodeRateLimited, "There have been too many failed sign-ins.").Next("Try again in %d seconds.", seconds)
		refusal.RetryAfterSeconds = seconds
		return refusal
	}
	t.all, t.byAddress[key] = overall.spend(t.all, now), perAddress.spend(t.byAddress[key], now)
	return nil
}

// succeeded takes back the attempt, and with forgive the address's earlier failures.
func (t *throttle) succeeded(email string, forgive bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.all = t.all.Add(-overall.interval)
	if forgive {
		delete(t.byAddress, ids.Hash(email))
	}
}
