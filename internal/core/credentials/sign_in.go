package credentials

import (
	"cmp"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Prepare returns a sign-in with an OAuth auth config that has no token yet.
func (s *Service) Prepare(config controldb.AuthConfig) (SignIn, error) {
	source, err := s.registry.Get(config.ConnectorKey)
	if err != nil {
		return SignIn{}, err
	}
	secrets, err := s.secretsOf(config)
	if err == nil {
		// The connector may have been installed again, with other URLs.
		err = s.checkEndpoints(source, config.Settings, secrets)
	}
	return SignIn{
		ID: ids.Long("sin"), AuthConfigID: config.ID,
		Client: s.clientOf(source, config.Settings, secrets), Values: changed(config.Settings, secrets),
	}, err
}

// Exchange gives a prepared sign-in its token. The request is seen through even
// if the browser leaves, since a token that is lost could never be revoked.
func (s *Service) Exchange(in SignIn, code, verifier string) (_ SignIn, err error) {
	if !s.enter() {
		return in, shuttingDown()
	}
	defer s.calls.Done()
	if in.Token, err = s.provider.Exchange(s.lifetime, in.Client, code, verifier); err != nil {
		return in, providerFailed("The provider issued no token.", err)
	}
	return in, nil
}

func shuttingDown() error {
	return api.Errorf(api.CodeUnreachable, "The daemon is shutting down.").Next("pdppctl daemon start")
}

func providerFailed(what string, cause error) *api.Error {
	failure := api.Errorf(api.CodeProviderFailed, "%s %v", what, cause)
	failure.RetryAfterSeconds = int(waitAfter(cause) / time.Second)
	return failure
}

// Connect makes the connection that holds a new token, and lets also join its
// transaction. If it cannot be made, the token is given back.
func (s *Service) Connect(c caller.Caller, req api.NewConnection, in SignIn, also connections.Hook) (controldb.Connection, error) {
	conn, err := s.connections.Create(c, req, connections.Origin{
		SignedIn: true,
		Docs: func(id string) (vault.Docs, error) {
			change, err := s.sealed(id, in)
			return vault.Docs{change}, err
		},
		Also: func(tx *controldb.Tx, conn controldb.Connection) error {
			tx.SetSignIn(conn.ID, in.clientKey())
			return also(tx, conn)
		},
	})
	if err != nil {
		s.giveBackLater(controldb.Connection{OrgID: c.OrgID, ConnectorKey: conn.ConnectorKey}, in, reasonUnused)
	}
	return conn, err
}

// Replace gives an active connection a new token, and keeps its records. The
// token that ends up unused, the old or the new, is given back.
func (s *Service) Replace(c caller.Caller, connectionID string, in SignIn, also connections.Hook) (conn controldb.Connection, err error) {
	conn = controldb.Connection{ID: connectionID, OrgID: c.OrgID}
	unused, reason := in, reasonUnused
	err = s.connections.Locked(connectionID, func(locked controldb.Connection) error {
		conn = locked
		old, err := s.load(connectionID)
		if err != nil && api.CodeOf(err) != api.CodeCredentialUnusable {
			return err
		}
		if old.Client.TokenURL == in.Client.TokenURL && differ(old.Token.Account, in.Token.Account) {
			return api.Errorf(api.CodeInvalidState, "That is another account than the one whose records %s holds, so nothing was changed.", connectionID).
				Next("Sign in as the same account, or add the other with \"pdppctl connections add\".")
		}
		if err := s.db.View(func(tx *controldb.Tx) error { return checkReplace(tx, c, connectionID, in) }); err != nil {
			return err
		}
		if err := s.save(connectionID, in); err != nil {
			return err
		}
		unused, reason = old, reasonReplaced
		err = s.db.Urgent(func(tx *controldb.Tx) error {
			conn = connections.NoteSignIn(tx, connectionID, in.AuthConfigID)
			tx.SetSignIn(connectionID, in.clientKey())
			audit.New(c, OpSignIn, connectionID).About(conn).Append(tx)
			return cmp.Or(connections.CheckScopeStays(tx, conn.ProjectID, conn.AuthConfigID), also(tx, conn))
		})
		if err != nil && s.save(connectionID, old) == nil {
			unused, reason = in, reasonUnused
		}
		if err != nil {
			return err
		}
		return s.dropPreferredSecret(locked)
	})
	if unused.live() {
		s.giveBackLater(conn, unused, reason)
	}
	return conn, err
}

// dropPreferredSecret erases a secret that the connector would go on using in place of a new token.
func (s *Service) dropPreferredSecret(conn controldb.Connection) error {
	source, err := s.registry.Get(conn.ConnectorKey)
	if err != nil {
		return err
	}
	config, _ := s.connections.Config(conn.ID) // a secret that cannot be read is not used either
	if name := preferredSecret(source); config.Secrets[name] != "" {
		return s.connections.DropSecret(conn.ID, name, config.Secrets[name])
	}
	return nil
}

func checkReplace(tx *controldb.Tx, c caller.Caller, connectionID string, in SignIn) error {
	conn, err := connections.Find(tx, c, connectionID)
	if err != nil {
		return err
	}
	if refusal := connections.InactiveRefusal(conn); refusal != nil {
		return refusal
	}
	_, _, err = connections.Placement(tx, c, api.NewConnection{Project: conn.ProjectID, AuthConfigID: in.AuthConfigID})
	return err
}

// differ reports whether two accounts are known to be different ones.
func differ(a, b string) bool { return a != "" && b != "" && a != b }
