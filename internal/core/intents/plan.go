package intents

import (
	"slices"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// The values of api.SetupPlan.SetupModality that are not a connector's modality too.
const (
	setupOAuth  = "provider_authorization"
	setupSecret = "static_secret"
	setupUpload = "manual_or_upload"
)

// planFor says how a connector is set up. withClient means that there is an OAuth client for it.
func (s *Service) planFor(source *registry.Connector, useOAuth, withClient bool) api.SetupPlan {
	supported := func(kind api.StepKind, modality string) api.SetupPlan {
		return api.SetupPlan{NextStepKind: string(kind), SetupModality: modality, SupportState: "supported"}
	}
	needsSecret := func(in connector.Input) bool { return in.Secret && in.Required }
	setup, modality := source.Setup, source.Modality()
	switch {
	case useOAuth && withClient && s.origin != "":
		return supported(api.StepOpenURL, setupOAuth)
	case useOAuth:
		return api.SetupPlan{NextStepKind: string(api.StepNeedsConfig), SetupModality: setupOAuth, SupportState: string(api.StepNeedsConfig)}
	case modality == registry.ModalityBrowser:
		return supported(api.StepManual, modality)
	case setup.Modality == setupUpload || setup.ManualOrUpload.ImportDirEnvVar != "":
		return supported(api.StepImportFile, setupUpload)
	case setup.Modality == setupSecret || len(setup.CredentialCapture.Fields) > 0 || slices.ContainsFunc(source.Inputs(), needsSecret):
		return supported(api.StepCaptureSecret, setupSecret)
	case modality == registry.ModalityLocal || modality == registry.ModalityUnknown && source.IngestOnly():
		return supported(api.StepEnrollCollector, registry.ModalityLocal)
	}
	return unsupportedPlan
}

var unsupportedPlan = api.SetupPlan{NextStepKind: string(api.StepUnsupported), SetupModality: string(api.StepUnsupported), SupportState: string(api.StepUnsupported)}

// SetupPlan says what an intent that names only the connector would ask of the owner.
func (s *Service) SetupPlan(c caller.Caller, connectorKey string) (api.SetupPlan, error) {
	source, err := s.registry.Get(connectorKey)
	if err != nil {
		return api.SetupPlan{}, err
	}
	if !usesOAuth(source, controldb.AuthConfig{}, api.NewConnection{}) {
		return s.planFor(source, false, false), nil
	}
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.SetupPlan, error) {
		project, err := connections.FindProject(tx, c, "")
		withClient := len(oauthConfigs(tx, project.ID, source.Key)) > 0
		plan := s.planFor(source, true, withClient)
		if plan.NextStepKind == string(api.StepNeedsConfig) {
			plan.Readiness = notReady(source, withClient)
		}
		return plan, err
	})
}

// notReady says what keeps a connector from signing in. With a client, that can only be the listener.
func notReady(source *registry.Connector, withClient bool) api.Readiness {
	if withClient {
		return api.Readiness{
			State: "needs_config", Blockers: []api.Blocker{{Key: "PDPP_LISTEN", Label: "A loopback address for the daemon"}},
			Guidance: new("The daemon listens on no TCP port, so a provider could not send the browser back. Restart it without PDPP_LISTEN=off."),
		}
	}
	blockers := []api.Blocker{{Key: "client_id", Label: "OAuth client id"}, {Key: "client_secret", Label: "OAuth client secret", Secret: true}}
	if source.IsMail() {
		blockers = append(blockers, api.Blocker{Key: "provider", Label: "google or microsoft"})
	} else if source.Capabilities.Auth.AuthorizeURL == "" {
		blockers = append(blockers, api.Blocker{Key: "authorize_url", Label: "Authorization endpoint"})
	}
	if source.Capabilities.Auth.TokenURL == "" && !source.IsMail() {
		blockers = append(blockers, api.Blocker{Key: "token_url", Label: "Token endpoint"})
	}
	return api.Readiness{
		State: "needs_config", Blockers: blockers,
		Guidance: new("The project has no OAuth client for this connector. The owner registers one with the provider, and stores it as an auth config."),
	}
}

func oauthConfigs(tx *controldb.Tx, projectID, connectorKey string) (found []controldb.AuthConfig) {
	for _, config := range controldb.AuthConfigs.All(tx) {
		if config.ProjectID == projectID && config.ConnectorKey == connectorKey && config.IsOAuth() && config.RemovalJobID == "" {
			found = append(found, config)
		}
	}
	return found
}

// place returns a request's project, and its auth config: the one that it
// names, else the project's only OAuth client for the connector, else none.
func place(tx *controldb.Tx, c caller.Caller, source *registry.Connector, req api.NewConnection) (controldb.Project, controldb.AuthConfig, error) {
	connectorKey := source.Key
	project, config, err := connections.Placement(tx, c, req)
	switch {
	case err != nil:
		return project, config, err
	case config.ID != "" && config.ConnectorKey != connectorKey:
		return project, config, api.Invalid("auth_config_id", "The auth config %s is for the connector %s.", config.ID, config.ConnectorKey).Next("pdppctl auth-configs list")
	case config.ID != "":
		return project, config, connections.CheckScopeStays(tx, project.ID, config.ID)
	}
	clients := fitting(source, oauthConfigs(tx, project.ID, connectorKey), req)
	if len(clients) > 1 {
		names := make([]string, len(clients))
		for i, client := range clients {
			names[i] = client.ID
		}
		return project, config, api.Invalid("auth_config_id", "The project has several OAuth clients for %s; name one of %v.", connectorKey, names).Next("pdppctl auth-configs list")
	} else if len(clients) == 1 {
		config = clients[0]
	}
	return project, config, nil
}
