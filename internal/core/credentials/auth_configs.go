package credentials

import (
	"iter"
	"maps"
	"slices"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/orgs"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// CreateConfig adds an auth config.
func (s *Service) CreateConfig(c caller.Caller, req api.NewAuthConfig) (created api.AuthConfig, err error) {
	if req.ConnectorID == "" {
		return created, api.Invalid("connector_id", "Say which connector it is for.").Next("pdppctl connectors list")
	}
	source, err := s.registry.Get(req.ConnectorID)
	if err != nil {
		return created, err
	}
	config := controldb.AuthConfig{OrgID: c.OrgID, ConnectorKey: source.Key, Settings: changed(nil, req.Settings)}
	if config.Name, err = connections.CleanName("name", req.Name); err != nil {
		return created, err
	}
	secrets := changed(nil, req.Secrets)
	switch given := len(config.Settings)+len(secrets) > 0; {
	case given && !source.UsesOAuth():
		return created, api.Invalid("settings", "The connector %s does not use OAuth, so its settings and secrets belong to each connection.", source.Key).
			Next("Leave them out here, and give them to \"pdppctl connections add\".")
	case given || source.OAuthOnly() && !source.IngestOnly():
		if err := s.checkClient(source, config.Settings, secrets); err != nil {
			return created, err
		}
	}
	if config.Bounded, err = s.checkPaths(c, source.Key, req.Settings, req.Secrets); err != nil {
		return created, err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		project, err := connections.FindProject(tx, c, req.Project)
		if err != nil {
			return err
		}
		if err := checkRoomFor(tx, project, config); err != nil {
			return err
		}
		config.ID = controldb.AuthConfigs.Unused(tx, func() string { return ids.Short("ac") })
		config.ProjectID, config.CreatedAt = project.ID, tx.Now
		created, err = s.putConfig(tx, c, OpCreateConfig, config, secrets)
		return err
	})
	return created, err
}

func checkRoomFor(tx *controldb.Tx, project controldb.Project, config controldb.AuthConfig) error {
	if project.RemovalJobID != "" {
		return api.Errorf(api.CodeInvalidState, "The project %s is being deleted.", project.ID).Next("pdppctl jobs status %s", project.RemovalJobID)
	}
	for _, other := range controldb.AuthConfigs.All(tx) {
		if other.ProjectID == project.ID && other.ConnectorKey == config.ConnectorKey && other.Name == config.Name && !other.Default {
			return api.Errorf(api.CodeAlreadyExists, "The project already has an auth config of that name for %s.", config.ConnectorKey).
				Next("pdppctl auth-configs show %s", other.ID)
		}
	}
	return nil
}

// ChangeConfig replaces values of an OAuth client, for the connections that
// have signed in with it too.
func (s *Service) ChangeConfig(c caller.Caller, id string, req api.Reconfigure) (out api.AuthConfig, err error) {
	if len(req.Settings)+len(req.Secrets) == 0 {
		return out, api.Invalid("settings", "Give at least one setting or secret.")
	}
	current, err := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.AuthConfig, error) { return FindConfig(tx, c, id) })
	if err != nil {
		return out, err
	}
	bounded, err := s.checkPaths(c, current.ConnectorKey, req.Settings, req.Secrets)
	if err != nil {
		return out, err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		config, err := FindConfig(tx, c, id)
		if err != nil {
			return err
		}
		source, err := s.registry.Get(config.ConnectorKey)
		if err != nil {
			return err
		}
		secrets, err := s.secretsOf(config)
		if err != nil && len(req.Secrets) == 0 {
			return err
		}
		before, settings := s.clientOf(source, config.Settings, nil), changed(config.Settings, req.Settings)
		switch after := s.clientOf(source, settings, nil); {
		case !config.IsOAuth() || after.ID != before.ID || after.TokenURL != before.TokenURL:
			return api.Invalid("settings", "Another client_id or token_url is another OAuth client, which needs an auth config of its own.").
				Next("pdppctl auth-configs create %s --name NAME --set client_id=ID", config.ConnectorKey)
		case len(req.Settings) > 0 && !c.Host:
			return api.Errorf(api.CodePermission, "Changing an auth config's settings could send stored tokens elsewhere, so only the daemon's own user may.")
		}
		config.Settings, config.Bounded, secrets = settings, config.Bounded || bounded, changed(secrets, req.Secrets)
		if err := s.checkClient(source, config.Settings, secrets); err != nil {
			return err
		}
		out, err = s.putConfig(tx, c, OpChangeConfig, config, secrets)
		return err
	})
	return out, err
}

// checkPaths holds an auth config's values to a connection's rule, since runs are handed them.
func (s *Service) checkPaths(c caller.Caller, connectorKey string, settings, secrets map[string]string) (bounded bool, err error) {
	source, err := s.registry.Get(connectorKey)
	if err != nil {
		return false, err
	}
	names, err := s.connections.CheckPaths(c, source, settings, secrets)
	return len(names) > 0, err
}

// changed returns values with changes made. An empty value removes its name.
func changed(values, changes map[string]string) map[string]string {
	out := map[string]string{}
	maps.Copy(out, values)
	maps.Copy(out, changes)
	maps.DeleteFunc(out, func(_, value string) bool { return value == "" })
	return out
}

func configPurpose(id string) string { return "auth config secrets " + id }

func (s *Service) putConfig(tx *controldb.Tx, c caller.Caller, op audit.Op, config controldb.AuthConfig, secrets map[string]string) (out api.AuthConfig, err error) {
	config.SecretNames, config.SealedSecrets = slices.Sorted(maps.Keys(secrets)), ""
	if len(secrets) > 0 {
		if config.SealedSecrets, err = s.key.Seal(configPurpose(config.ID), secrets); err != nil {
			return out, err
		}
	}
	orgs.SaveAuthConfig(tx, config)
	event := audit.New(c, op, config.ID)
	event.ProjectID, event.Data.ConnectorKey, event.Data.DisplayName = config.ProjectID, config.ConnectorKey, config.Name
	event.Append(tx)
	return s.describeConfigs(tx, config)[0], nil
}

func (s *Service) secretsOf(config controldb.AuthConfig) (secrets map[string]string, err error) {
	if config.SealedSecrets != "" && s.key.Open(configPurpose(config.ID), config.SealedSecrets, &secrets) != nil {
		err = api.Errorf(api.CodeCredentialUnusable, "The secrets of %s were sealed with another key; put that key back, or enter them again.", config.ID).
			Next("pdppctl auth-configs set %s --secret %s=env:VAR", config.ID, config.SecretNames[0])
	}
	return secrets, err
}

// FindConfig returns an auth config that c may see.
func FindConfig(tx *controldb.Tx, c caller.Caller, id string) (controldb.AuthConfig, error) {
	config, ok := controldb.AuthConfigs.Get(tx, id)
	if !ok || !c.Sees(config.OrgID, config.ProjectID) {
		return controldb.AuthConfig{}, api.Errorf(api.CodeNotFound, "There is no auth config %s.", ids.Mention(id)).Next("pdppctl auth-configs list")
	}
	return config, nil
}

// Config describes one auth config.
func (s *Service) Config(c caller.Caller, id string) (api.AuthConfig, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.AuthConfig, error) {
		config, err := FindConfig(tx, c, id)
		if err != nil {
			return api.AuthConfig{}, err
		}
		return s.describeConfigs(tx, config)[0], nil
	})
}

// Configs lists the auth configs that c may see and the filter keeps.
func (s *Service) Configs(c caller.Caller, filter api.AuthConfigFilter) (api.List[api.AuthConfig], error) {
	if source, err := s.registry.Get(filter.ConnectorID); err == nil {
		filter.ConnectorID = source.Key
	}
	return controldb.Query(s.db, func(tx *controldb.Tx) (list api.List[api.AuthConfig], _ error) {
		if filter.Project != "" {
			project, err := connections.FindProject(tx, c, filter.Project)
			if err != nil {
				return list, err
			}
			c.ProjectID = project.ID
		}
		rows, next, err := controldb.Page(filter.Page, 0,
			func(after string) iter.Seq2[string, controldb.AuthConfig] {
				return controldb.AuthConfigs.Scan(tx, controldb.Range{After: after})
			},
			func(config controldb.AuthConfig) bool {
				return c.Sees(config.OrgID, config.ProjectID) && (filter.ConnectorID == "" || config.ConnectorKey == filter.ConnectorID)
			})
		return api.NewList(s.describeConfigs(tx, rows...), next), err
	})
}

// describeConfigs counts the connections of auth configs of one org in one pass.
func (s *Service) describeConfigs(tx *controldb.Tx, configs ...controldb.AuthConfig) []api.AuthConfig {
	out := make([]api.AuthConfig, len(configs))
	byID := map[string]*api.AuthConfig{}
	for i, config := range configs {
		source, _ := s.registry.Get(config.ConnectorKey) // it may have been removed
		out[i] = api.AuthConfig{
			Object: "owner_auth_config", AuthConfigID: config.ID, Name: config.Name, Kind: kindOf(source, config),
			ConnectorID: config.ConnectorKey, ConnectorKey: config.ConnectorKey, OrgID: config.OrgID, ProjectID: config.ProjectID,
			Default: config.Default, Settings: config.Settings, SecretNames: config.SecretNames,
			CreatedAt: config.CreatedAt, RemovalJobID: config.RemovalJobID,
		}
		byID[config.ID] = &out[i]
		if config.IsOAuth() {
			out[i].RedirectURI = s.redirectURI(source, config.Settings)
		}
	}
	if len(configs) == 0 {
		return out
	}
	for _, conn := range tx.OrgConnections(configs[0].OrgID, "") {
		if config := byID[conn.AuthConfigID]; config != nil {
			config.ConnectionCount++
			if conn.Status == api.StatusActive {
				config.ActiveConnectionCount++
			}
		}
	}
	return out
}

func kindOf(source *registry.Connector, config controldb.AuthConfig) api.AuthKind {
	switch {
	case config.IsOAuth():
		return api.AuthOAuth
	case source != nil && source.TakesSecret():
		return api.AuthStatic
	}
	return api.AuthNone
}
