package credentials

import (
	"time"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The reasons for revoking a token unasked, as the audit log has them.
const (
	reasonLateRefresh = "late_refresh"
	reasonReplaced    = "token_replaced"
	reasonUnused      = "token_unused"
)

// giveBackAttempts is how often a token that nobody holds is offered to its provider.
const giveBackAttempts = 3

// giveBackLater is giveBack for a caller that should not wait for the provider.
func (s *Service) giveBackLater(conn controldb.Connection, in SignIn, reason string) {
	if s.enter() {
		go func() {
			defer s.calls.Done()
			s.giveBack(conn, in, reason)
		}()
	}
}

// giveBack revokes a token that no connection will collect with, unless that
// would break one that is active.
func (s *Service) giveBack(conn controldb.Connection, in SignIn, reason string) {
	c := caller.Daemon("credentials", conn.OrgID)
	for attempt := 1; ; attempt++ {
		var result api.ProviderResult
		result, in.Token = s.revokeSignIn(s.lifetime, c, in)
		if conn.ID != "" {
			s.settle(conn.ID, in, result.ProviderOutcome)
		}
		s.record(c, conn, in, result.ProviderOutcome, reason)
		// A connection that still has the sign-in lets its owner try again.
		if result.ProviderOutcome != api.ProviderFailed || attempt == giveBackAttempts || s.hasUnsaved(conn.ID, in) {
			return
		}
		select {
		case <-time.After(time.Duration(max(attempt, result.ProviderRetryAfterSeconds)) * time.Second):
		case <-s.lifetime.Done():
			return
		}
	}
}

func (s *Service) hasUnsaved(connectionID string, in SignIn) bool {
	kept, _ := s.unsavedOf(connectionID)
	return kept.ID == in.ID
}
