package credentials

import (
	"pdpp/internal/base/ids"
	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// SignIn is a token and all that it takes to refresh and end it, so that both
// still work once its auth config is gone. Its JSON is part of the connection
// store's format.
type SignIn struct {
	// ID stays through refreshes, and tells a late one from a newer sign-in.
	ID string `json:"id"`
	// AuthConfigID is that of a sign-in under way. Afterwards the connection's row has it.
	AuthConfigID string       `json:"-"`
	Client       oauth.Client `json:"client"`
	// Values are the auth config's settings and secrets, which a connector may ask for.
	Values map[string]string `json:"values,omitempty"`
	Token  oauth.Token       `json:"token"`
	// Dead means that the provider no longer accepts the token, which is erased.
	Dead bool `json:"dead,omitempty"`
}

const signInDoc vault.Doc[string] = "sign_in"

func signInPurpose(connectionID string) string { return "connection sign-in " + connectionID }

func (in SignIn) held() bool { return in.ID != "" }
func (in SignIn) live() bool { return in.held() && !in.Dead }

// ended keeps only whose token it was, which a later sign-in is checked against.
func (in SignIn) ended() SignIn {
	in.Dead, in.Token, in.Values, in.Client.Secret = true, oauth.Token{Account: in.Token.Account}, nil, ""
	return in
}

// clientKey names the client in control.db.
func (in SignIn) clientKey() string { return ids.Hash(in.Client.TokenURL + " " + in.Client.ID)[:32] }

// load returns a connection's sign-in, which is zero if it has none, with its
// client as the auth config now describes it.
func (s *Service) load(connectionID string) (in SignIn, err error) {
	var sealed string
	err = s.connections.Read(connectionID, func(store *vault.Store) (err error) {
		sealed, err = signInDoc.Get(store)
		return err
	})
	if err != nil || sealed == "" {
		return in, err
	}
	if s.key.Open(signInPurpose(connectionID), sealed, &in) != nil {
		return SignIn{}, signInAgain(connectionID, "was sealed with another key")
	}
	if newer, ok := s.unsavedOf(connectionID); ok && newer.ID == in.ID {
		in = newer
	}
	if !in.Dead {
		s.followConfig(connectionID, &in)
	}
	return in, nil
}

// followConfig takes up a rotated secret or a corrected endpoint. Unless the
// connection's auth config is of the same client, the values sealed with the token stand.
func (s *Service) followConfig(connectionID string, in *SignIn) {
	config, _ := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.AuthConfig, error) {
		conn, _ := controldb.Connections.Get(tx, connectionID)
		config, _ := controldb.AuthConfigs.Get(tx, conn.AuthConfigID)
		return config, nil
	})
	if current, err := s.Prepare(config); err == nil && current.clientKey() == in.clientKey() {
		current.Client.RedirectURI = in.Client.RedirectURI
		in.Client, in.Values = current.Client, current.Values
	}
}

func signInAgain(connectionID, why string) *api.Error {
	return api.Errorf(api.CodeCredentialUnusable, "The token of %s %s.", connectionID, why).Next("pdppctl connections login %s", connectionID)
}

func (s *Service) sealed(connectionID string, in SignIn) (vault.DocChange, error) {
	text, err := s.key.Seal(signInPurpose(connectionID), in)
	return signInDoc.Set(text), err
}

// save stores a sign-in. The caller holds the connection's write lock.
func (s *Service) save(connectionID string, in SignIn) error {
	change, err := s.sealed(connectionID, in)
	if err == nil {
		err = s.connections.Read(connectionID, func(store *vault.Store) error { return store.Save(change) })
	}
	if err == nil {
		s.forget(connectionID)
	}
	return err
}

func (s *Service) keepUnsaved(connectionID string, in SignIn) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unsaved[connectionID] = in
	delete(s.holders, connectionID)
}

func (s *Service) unsavedOf(connectionID string) (SignIn, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	in, ok := s.unsaved[connectionID]
	return in, ok
}

func (s *Service) forget(connectionID string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.unsaved, connectionID)
	delete(s.holders, connectionID)
}
