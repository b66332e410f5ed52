package credentials

import (
	"context"
	"time"

	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Fresh returns a connection's sign-in, which is zero if it has none, with a
// token that is ready for a run. Callers share one refresh, whose token is on
// disk before any of them gets it. The refresh goes on when ctx ends, since the
// old refresh token may already be spent.
func (s *Service) Fresh(ctx context.Context, conn controldb.Connection) (SignIn, error) {
	return s.refreshIf(ctx, conn, func(token oauth.Token) bool { return due(token, conn.LastRun) })
}

// renewer returns what replaces a run's token once its provider stops taking it.
// It keeps to the sign-in that the run began with, since the run's settings aim at that issuer.
func (s *Service) renewer(ctx context.Context, conn controldb.Connection, held SignIn) func() (string, error) {
	return func() (string, error) {
		in, err := s.refreshIf(ctx, conn, func(token oauth.Token) bool { return token.Access == held.Token.Access })
		switch {
		case err != nil:
			return "", err
		case in.ID != held.ID:
			return "", api.Errorf(api.CodeInvalidState, "%s was signed in again during the run.", conn.ID)
		case in.Token.Access == held.Token.Access:
			return "", api.Errorf(api.CodeCredentialUnusable, "The provider gave no new token.")
		}
		held = in
		return in.Token.Access, nil
	}
}

func (s *Service) refreshIf(ctx context.Context, conn controldb.Connection, stale func(oauth.Token) bool) (SignIn, error) {
	flight := s.refreshes.DoChan(conn.ID, func() (any, error) {
		if !s.enter() {
			return SignIn{}, shuttingDown()
		}
		defer s.calls.Done()
		return s.refresh(conn, stale)
	})
	select {
	case landed := <-flight:
		return landed.Val.(SignIn), landed.Err
	case <-ctx.Done():
		return SignIn{}, ctx.Err()
	}
}

func (s *Service) refresh(conn controldb.Connection, stale func(oauth.Token) bool) (in SignIn, err error) {
	err = s.connections.Collect(conn.ID, func(*vault.Store) (err error) {
		if in, err = s.load(conn.ID); err != nil {
			return err
		}
		if _, unsaved := s.unsavedOf(conn.ID); unsaved {
			return s.save(conn.ID, in)
		}
		return nil
	})
	switch {
	case err != nil || !in.held():
		return SignIn{}, err
	case in.Dead:
		return SignIn{}, signInAgain(conn.ID, "is no longer accepted by its provider")
	case in.Token.Refresh == "" && !in.Token.Lasts(0):
		return SignIn{}, signInAgain(conn.ID, "has expired, and its provider gave no way to renew it")
	case in.Token.Refresh == "" || !stale(in.Token):
		return in, nil
	}
	token, err := s.provider.Refresh(s.lifetime, in.Client, in.Token)
	switch {
	case oauth.TokenDead(err):
		// The token is kept: asking the provider to revoke it does no harm, and a provider can be wrong.
		return SignIn{}, signInAgain(conn.ID, "has expired or been withdrawn at its provider")
	case err != nil && in.Token.Lasts(time.Minute):
		return in, nil
	case err != nil:
		return SignIn{}, providerFailed("The token could not be renewed.", err)
	}
	in.Token = token
	return in, s.keepRefreshed(conn, in)
}

// due reports whether to refresh before a run, whose connector may keep one token for
// its whole length. A provider may also drop a token early, which shows only
// as a failed run.
func due(token oauth.Token, last *api.RunSummary) bool {
	failedWithIt := last != nil && last.Status == api.RunFailed && last.FinishedAt != nil && last.FinishedAt.After(token.IssuedAt)
	return failedWithIt || !token.Lasts(max(token.ExpiresAt.Sub(token.IssuedAt)/2, time.Minute))
}

// keepRefreshed saves a new token, unless its connection was revoked, deleted
// or signed in again while the provider was answering. That stands, and the
// token is given back.
func (s *Service) keepRefreshed(conn controldb.Connection, in SignIn) error {
	late := true
	err := s.connections.Collect(conn.ID, func(*vault.Store) error {
		stored, err := s.load(conn.ID)
		if late = err == nil && (stored.ID != in.ID || stored.Dead); late {
			return api.Errorf(api.CodeInvalidState, "The token of %s was replaced while it was being renewed.", conn.ID).Next("pdppctl connections run %s", conn.ID)
		}
		s.keepUnsaved(conn.ID, in)
		return s.save(conn.ID, in)
	})
	if late {
		s.giveBack(conn, in, reasonLateRefresh)
	}
	return err
}
