package oauth

import (
	"context"
	"time"
)

// confirmationWaits are the pauses between asking whether a token still works.
// A provider may take a moment to act on a revocation that it has accepted.
var confirmationWaits = []time.Duration{250 * time.Millisecond, 500 * time.Millisecond, time.Second, 2 * time.Second}

// awaitRefusal uses a token until the endpoint no longer answers it, and
// returns that failure. It returns nil if the token goes on working.
func (p *Caller) awaitRefusal(ctx context.Context, endpoint, token string) *Failure {
	for i := 0; ; i++ {
		if _, failure := p.getAs(ctx, endpoint, token); failure != nil || i == len(p.waits) {
			return failure
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(p.waits[i]):
		}
	}
}

func stillWorks(endpoint string) *Failure {
	return &Failure{Host: hostOf(endpoint), Cause: "accepted the request, but the token still works; ask again in a while"}
}
