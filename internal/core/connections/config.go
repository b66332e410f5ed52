package connections

import (
	"maps"
	"slices"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Config is what the owner gave a connection. It lives in the connection's own
// store, so that delete takes it.
type Config struct {
	Settings map[string]string
	Secrets  map[string]string
	// Bounded names the inputs whose chooser is kept to the org's allowed folders.
	Bounded []string
	// substitute is nil unless some settings are one run's own.
	substitute *Substitute
}

// with returns c with values replaced. An empty value removes its name.
func (c Config) with(settings, secrets map[string]string) Config {
	return Config{Settings: overlay(c.Settings, settings, secrets), Secrets: overlay(c.Secrets, secrets, settings), Bounded: c.Bounded}
}

// overlay also drops the names in moved: a name is a setting or a secret, not both.
func overlay(base, changes, moved map[string]string) map[string]string {
	out := map[string]string{}
	maps.Copy(out, base)
	maps.Copy(out, changes)
	maps.DeleteFunc(out, func(name, value string) bool { return value == "" || moved[name] != "" })
	return out
}

type storedConfig struct {
	Settings      map[string]string `json:"settings,omitempty"`
	SecretNames   []string          `json:"secret_names,omitempty"`
	SealedSecrets string            `json:"sealed_secrets,omitempty"`
	Bounded       []string          `json:"bounded,omitempty"`
}

const configDoc vault.Doc[storedConfig] = "config"

func secretsPurpose(id string) string { return "connection secrets " + id }

func (s *Service) configDoc(id string, config Config) (change vault.DocChange, err error) {
	stored := storedConfig{Settings: config.Settings, SecretNames: slices.Sorted(maps.Keys(config.Secrets)), Bounded: config.Bounded}
	if len(config.Secrets) > 0 {
		stored.SealedSecrets, err = s.key.Seal(secretsPurpose(id), config.Secrets)
	}
	return configDoc.Set(stored), err
}

func (s *Service) storedConfig(id string) (stored storedConfig, err error) {
	err = s.Read(id, func(store *vault.Store) (err error) {
		stored, err = configDoc.Get(store)
		return err
	})
	s.followUploads(id, stored.Settings)
	return stored, err
}

// Settings returns a connection's settings and the names of its secrets.
func (s *Service) Settings(id string) (settings map[string]string, secretNames []string, err error) {
	stored, err := s.storedConfig(id)
	return stored.Settings, stored.SecretNames, err
}

// Config returns a connection's settings and its unsealed secrets. If the
// secrets cannot be unsealed, it returns the settings with credential_unusable.
func (s *Service) Config(id string) (Config, error) {
	stored, err := s.storedConfig(id)
	config := Config{Settings: stored.Settings, Bounded: stored.Bounded}
	if err == nil && stored.SealedSecrets != "" && s.key.Open(secretsPurpose(id), stored.SealedSecrets, &config.Secrets) != nil {
		err = api.Errorf(api.CodeCredentialUnusable, "The secrets of %s were sealed with another key; put that key back, or enter them again.", id).
			Next("pdppctl connections set %s --secret %s=env:VAR", id, stored.SecretNames[0])
	}
	return config, err
}

// Reconfigure replaces settings and secrets, and keeps the records.
func (s *Service) Reconfigure(c caller.Caller, id string, req api.Reconfigure) (controldb.Connection, error) {
	if len(req.Settings)+len(req.Secrets) == 0 {
		return controldb.Connection{}, api.Invalid("settings", "Give at least one setting or secret.")
	}
	conn, err := s.Lookup(c, id)
	if err != nil {
		return conn, err
	}
	err = s.Locked(id, func(locked controldb.Connection) (err error) {
		conn, err = s.reconfigure(c, locked, req)
		return err
	})
	return conn, err
}

// reconfigure is Reconfigure for a caller that holds the write lock.
func (s *Service) reconfigure(c caller.Caller, conn controldb.Connection, req api.Reconfigure) (controldb.Connection, error) {
	if err := s.saveConfig(c, conn, req); err != nil {
		return conn, err
	}
	id := conn.ID
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		conn, _ = controldb.Connections.Get(tx, id)
		conn.UpdatedAt = tx.Now
		if len(req.Secrets) > 0 {
			conn.ProviderOutcome = "" // it was about the old credential
		}
		controldb.Connections.Put(tx, id, conn)
		audit.New(c, OpReconfigure, id).About(conn).Append(tx)
		return nil
	})
	return conn, err
}

func (s *Service) saveConfig(c caller.Caller, conn controldb.Connection, req api.Reconfigure) error {
	connector, err := s.registry.Get(conn.ConnectorKey)
	if err != nil {
		return err
	}
	if err := checkInputs(c, connector, req.Settings, req.Secrets); err != nil {
		return err
	}
	current, err := s.Config(conn.ID)
	if err != nil && (api.CodeOf(err) != api.CodeCredentialUnusable || len(req.Secrets) == 0) {
		return err
	}
	if err := s.checkKeepsCredential(c, conn, current, req); err != nil {
		return err
	}
	next := current.with(req.Settings, req.Secrets)
	if next.Bounded, err = s.rebound(c, conn.ID, connector, current, Config{Settings: req.Settings, Secrets: req.Secrets}); err != nil {
		return err
	}
	if conn.SourceKind != api.SourceDevice {
		if err := checkRequired(connector, next.Settings, next.Secrets); err != nil {
			return err
		}
	}
	change, err := s.configDoc(conn.ID, next)
	if err != nil {
		return err
	}
	return s.Read(conn.ID, func(store *vault.Store) error { return store.Save(change) })
}

// checkKeepsCredential stops a caller from having a stored credential sent to
// a server of their choosing, by changing an input such as host. Whoever is not
// the daemon's own user must replace the whole credential along with it.
func (s *Service) checkKeepsCredential(c caller.Caller, conn controldb.Connection, current Config, req api.Reconfigure) error {
	if c.Host {
		return nil
	}
	redirects := len(req.Settings) > 0
	for name := range req.Secrets {
		redirects = redirects || current.Secrets[name] == ""
	}
	standing, err := s.Provider.Standing(conn)
	keeps := standing != nil && standing.Kind == "oauth"
	for name := range current.Secrets {
		_, replaced := req.Secrets[name]
		keeps = keeps || !replaced
	}
	if err == nil && redirects && keeps {
		err = api.Errorf(api.CodePermission, "Changing this connection's settings could send its stored credential elsewhere.").
			Next("Give every secret again in the same request, or make the change as the daemon's own user.")
	}
	return err
}
