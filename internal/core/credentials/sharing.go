package credentials

import (
	"cmp"
	"slices"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/registry"
	"pdpp/internal/domain/mailhosts"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// holder is as much of a sign-in as tells whether another shares its grant.
type holder struct {
	live                   bool
	issuer, account, token string
}

func (in SignIn) holder() holder {
	return holder{live: in.live(), issuer: in.issuer(), account: in.Token.Account, token: ids.Hash(cmp.Or(in.Token.Refresh, in.Token.Access))}
}

// issuer is the same for all the clients of one provider.
func (in SignIn) issuer() string {
	if isGoogle(in.Client.TokenURL) {
		return mailhosts.Google
	}
	return hostOf(in.Client.TokenURL)
}

// endsOtherClients is true of Google, where a revocation reaches every client of
// a Cloud project, and nothing tells which clients share one.
func (in SignIn) endsOtherClients() bool {
	return in.Client.RevokesAccount || !in.Client.RevokesAlone && isGoogle(in.Client.TokenURL)
}

func (s *Service) holderOf(connectionID string) (held holder) {
	s.mu.Lock()
	held, known := s.holders[connectionID]
	s.mu.Unlock()
	if known {
		return held
	}
	// Under the write lock, so that no save comes between reading and remembering.
	_ = s.connections.Locked(connectionID, func(controldb.Connection) error {
		in, err := s.load(connectionID)
		if err == nil { // a token that cannot be read collects nothing either
			held = in.holder()
			s.mu.Lock()
			defer s.mu.Unlock()
			s.holders[connectionID] = held
		}
		return err
	})
	return held
}

// sibling is an active connection that ending a credential would break.
type sibling struct {
	id string
	// assumed means that the provider did not say whose the tokens are.
	assumed bool
}

// grantSibling finds an active connection, in any org, that may hold a token of
// the same grant. Some providers end every token of an account and client at
// once, so an account that is unknown counts as the same.
func (s *Service) grantSibling(in SignIn) (sibling, error) {
	active, err := controldb.Query(s.db, func(tx *controldb.Tx) ([]string, error) {
		if in.endsOtherClients() {
			return slices.Collect(tx.ActiveSignIns("")), nil
		}
		return slices.Collect(tx.ActiveSignIns(in.clientKey())), nil
	})
	own := in.holder()
	for _, id := range active {
		switch other := s.holderOf(id); {
		case !other.live || other.issuer != own.issuer:
		case other.token == own.token:
			return sibling{id: id}, nil
		case !in.Client.RevokesAlone && !differ(other.account, own.account):
			return sibling{id: id, assumed: other.account == "" || own.account == ""}, nil
		}
	}
	return sibling{}, err
}

// personal is a GitHub personal access token, and the API that it is for.
type personal struct{ root, token string }

func personalOf(source *registry.Connector, settings, secrets map[string]string) personal {
	root := cmp.Or(strings.TrimSpace(settings[gitHubRoot]), source.Capabilities.Auth.RevokeURL)
	return personal{root: strings.TrimRight(root, "/"), token: secrets[gitHubToken]}
}

// personalToken returns a connection's personal token, which is zero if it has none.
func (s *Service) personalToken(conn controldb.Connection) (personal, error) {
	source, err := s.registry.Get(conn.ConnectorKey)
	if err != nil || !revokesAsGitHub(source) {
		return personal{}, err
	}
	config, err := s.connections.Config(conn.ID)
	return personalOf(source, config.Settings, config.Secrets), err
}

// personalSibling finds an active connection that uses the very same token.
func (s *Service) personalSibling(connectorKey string, own personal) (sibling, error) {
	active, err := controldb.Query(s.db, func(tx *controldb.Tx) (active []controldb.Connection, _ error) {
		for _, conn := range tx.ConnectorConnections(connectorKey, "") {
			if conn.Status == api.StatusActive {
				active = append(active, conn)
			}
		}
		return active, nil
	})
	for _, conn := range active {
		if other, _ := s.personalToken(conn); strings.TrimSpace(other.token) == strings.TrimSpace(own.token) {
			return sibling{id: conn.ID}, nil
		}
	}
	return sibling{}, err
}
