package connections

import (
	"maps"

	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// checkSignedIn keeps a connection that depends on OAuth from being active
// before its provider has answered.
func checkSignedIn(connector *registry.Connector, config controldb.AuthConfig, req api.NewConnection, origin Origin) error {
	switch {
	case origin.SignedIn || origin.defaultAccount || origin.DeviceID != "":
	case config.IsOAuth():
		return api.Invalid("auth_config_id", "The auth config %s signs in with OAuth, so its connections begin as intents.", config.ID).
			Next("pdppctl connections add %s --auth-config %s", connector.Key, config.ID)
	case connector.OAuthOnly() && !connector.IngestOnly() && len(req.Secrets) == 0 && !req.WithoutSource:
		return api.Invalid("auth_config_id", "The connector %s signs in with OAuth, which takes an auth config and --auth-config.", connector.Key).
			Next("pdppctl auth-configs create %s --name NAME --set client_id=ID", connector.Key)
	}
	return nil
}

// CheckPartial is Check for a request that the owner has yet to finish, so
// that required settings may be missing.
func (s *Service) CheckPartial(c caller.Caller, req api.NewConnection) error {
	_, err := s.draft(c, req, &Origin{defaultAccount: true})
	return err
}

// DropSecret erases one secret, if it still has that value. The caller holds
// the connection's write lock.
func (s *Service) DropSecret(id, name, value string) error {
	config, err := s.Config(id)
	if err != nil || config.Secrets[name] != value {
		return err
	}
	maps.DeleteFunc(config.Secrets, func(held, _ string) bool { return held == name })
	change, err := s.configDoc(id, config)
	if err != nil {
		return err
	}
	return s.Read(id, func(store *vault.Store) error { return store.Save(change) })
}

// CheckScopeStays refuses a project or auth config that is gone or about to go.
func CheckScopeStays(tx *controldb.Tx, projectID, authConfigID string) error {
	return checkScopeStays(tx, projectID, authConfigID)
}
