package credentials

import (
	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
	"pdpp/internal/store/vault"
)

// CheckSignIn fails with credential_unusable if key does not open the
// connection's sign-in. Like CheckConfig, it needs no running service.
func CheckSignIn(conns *connections.Service, key *seal.Key, connectionID string) error {
	return conns.Read(connectionID, func(store *vault.Store) error {
		sealed, err := signInDoc.Get(store)
		if sealed != "" && key.Open(signInPurpose(connectionID), sealed, &SignIn{}) != nil {
			return signInAgain(connectionID, "was sealed with another key")
		}
		return err
	})
}

// CheckConfig fails with credential_unusable if key does not open the auth config's secrets.
func CheckConfig(key *seal.Key, config controldb.AuthConfig) error {
	_, err := (&Service{key: key}).secretsOf(config)
	return err
}
