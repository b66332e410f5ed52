// Package credentials keeps what connections sign in with: auth configs, and
// OAuth tokens sealed in each connection's own store. It refreshes tokens, and
// ends them at their providers.
package credentials

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
)

// The events of credentials.
var (
	OpCreateConfig = audit.Op{Type: "auth_config.created", Operation: "create_auth_config", Resource: "auth_config"}
	OpChangeConfig = audit.Op{Type: "auth_config.configured", Operation: "configure_auth_config", Resource: "auth_config"}
	OpSignIn       = audit.ConnectionOp("login", "replace_credential")

	opWithdraw = audit.Op{Type: "credential.withdrawal", Operation: "revoke_at_provider", Resource: audit.ResourceConnection}
)

const (
	// CallbackPath is where a provider sends the browser back to.
	CallbackPath = "/oauth/callback"
	// DefaultTimeout is how long a provider gets for one request.
	DefaultTimeout = 15 * time.Second
	// shutdownGrace is how long a shutdown waits for a token that is on its way.
	shutdownGrace = 3 * time.Second
)

// Service applies the rules.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	registry    *registry.Registry
	key         *seal.Key
	provider    *oauth.Caller
	// origin is the daemon's on TCP; empty if that is off.
	origin string

	refreshes singleflight.Group
	// lifetime ends the calls that outlive whoever caused them.
	lifetime context.Context
	stop     context.CancelFunc
	calls    sync.WaitGroup

	mu      sync.Mutex
	closing bool
	// unsaved holds, by connection, a token that has replaced the stored one at
	// the provider but could not be written: the connection was revoked
	// meanwhile, or the disk refused.
	unsaved map[string]SignIn
	// holders spares opening every sibling's store at each revoke.
	holders map[string]holder
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, connectors *registry.Registry, key *seal.Key, origin string, timeout time.Duration) *Service {
	s := &Service{
		db: db, connections: conns, registry: connectors, key: key, origin: origin, provider: oauth.NewCaller(timeout),
		unsaved: map[string]SignIn{}, holders: map[string]holder{},
	}
	s.lifetime, s.stop = context.WithCancel(context.Background())
	return s
}

// MarkSignIn notes whether a connection still uses its sign-in, which siblings may share.
func MarkSignIn(tx *controldb.Tx, conn controldb.Connection) error {
	tx.MarkSignIn(conn.ID, connections.InactiveRefusal(conn) == nil)
	return nil
}

// ForgetSignIn drops what is known of a deleted connection's sign-in.
func (s *Service) ForgetSignIn(tx *controldb.Tx, conn controldb.Connection) error {
	tx.AfterCommit(func() { s.forget(conn.ID) })
	return nil
}

// DropSignIn removes the row of a deleted connection's sign-in.
func DropSignIn(tx *controldb.Tx, conn controldb.Connection) error {
	tx.SetSignIn(conn.ID, "")
	return nil
}

// Run returns once ctx has ended and the calls to providers have too.
func (s *Service) Run(ctx context.Context) {
	<-ctx.Done()
	s.mu.Lock()
	s.closing = true
	s.mu.Unlock()
	defer time.AfterFunc(shutdownGrace, s.stop).Stop()
	s.calls.Wait()
}

// enter admits a call that Run must wait for. Unless it returns false, the
// caller ends it with calls.Done.
func (s *Service) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.closing {
		s.calls.Add(1)
	}
	return !s.closing
}
