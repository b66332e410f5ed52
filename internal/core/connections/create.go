package connections

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Origin is what the daemon's own ways of making a connection add to a request.
type Origin struct {
	// DeviceID makes it a connection that this device feeds.
	DeviceID string
	// SignedIn means that a provider has answered, and Docs holds its token.
	SignedIn bool
	// Docs returns documents to store with the settings, such as a sealed token.
	Docs func(connectionID string) (vault.Docs, error)
	// Also joins the transaction that adds the row.
	Also Hook
	// Bounded names the inputs that someone else chose, who is kept to the allowed folders.
	Bounded        []string
	defaultAccount bool
	// furnish adds files to the new directory, before the row commits.
	furnish func(connectionID string) error
}

// Create makes an active connection, without running it.
func (s *Service) Create(c caller.Caller, req api.NewConnection, origin Origin) (controldb.Connection, error) {
	conn, err := s.draft(c, req, &origin)
	if err != nil {
		return conn, err
	}
	// The directory is marked for erasure until the row commits, so a crash in
	// between leaves no settings behind that nothing could delete.
	err = s.db.Update(func(tx *controldb.Tx) error {
		conn.ID = reserve(tx)
		_, _, err := Placement(tx, c, req)
		return err
	})
	if err != nil {
		return conn, err
	}
	req.Settings = s.withDefaults(conn.ConnectorKey, req.Settings)
	if err = s.createStore(conn.ID, req, origin); err == nil {
		crashpoint.At("create.before_commit")
		err = s.db.Update(func(tx *controldb.Tx) error { return s.commitCreate(tx, c, req, origin, &conn) })
	}
	if err != nil {
		_, _ = s.erase(conn.ID) // the mark stays if this fails, and start-up tries again
	}
	return conn, err
}

// Check returns the refusal that Create would give a request as it stands.
func (s *Service) Check(c caller.Caller, req api.NewConnection) error {
	if _, err := s.draft(c, req, &Origin{}); err != nil {
		return err
	}
	return s.db.View(func(tx *controldb.Tx) error {
		_, _, err := Placement(tx, c, req)
		return err
	})
}

// draft checks a request, and adds c's own inputs to origin.Bounded if c is bounded.
func (s *Service) draft(c caller.Caller, req api.NewConnection, origin *Origin) (conn controldb.Connection, err error) {
	if req.ConnectorID == "" {
		return conn, api.Invalid("connector_id", "Say which connector to use.").Next("pdppctl connectors list")
	}
	connector, err := s.registry.Get(req.ConnectorID)
	if err := cmp.Or(err, s.Keys().Check()); err != nil {
		return conn, err
	}
	conn = controldb.Connection{
		OrgID: c.OrgID, ConnectorKey: connector.Key, DisplayName: connector.DisplayName, Status: api.StatusActive,
		SourceKind: sourceKind(connector, *origin), DeviceID: origin.DeviceID,
		DefaultAccount: origin.defaultAccount, FedByConnectorKey: origin.defaultAccount, Holdings: controldb.Holdings{Tidy: true},
	}
	if req.DisplayName != "" {
		conn.OwnerNamed = true
		if conn.DisplayName, err = CleanName("display_name", req.DisplayName); err != nil {
			return conn, err
		}
	}
	if err := checkInputs(c, connector, req.Settings, req.Secrets); err != nil {
		return conn, err
	}
	bounded, err := s.CheckPaths(c, connector, req.Settings, req.Secrets)
	origin.Bounded = slices.Concat(origin.Bounded, bounded)
	if err != nil || origin.defaultAccount || origin.DeviceID != "" || req.WithoutSource {
		return conn, err
	}
	return conn, checkRequired(connector, req.Settings, req.Secrets)
}

// withDefaults fills in a new connection's settings. They are stored, so that a later default changes no earlier connection.
func (s *Service) withDefaults(connectorKey string, given map[string]string) map[string]string {
	settings := map[string]string{}
	maps.Copy(settings, given)
	connector, err := s.registry.Get(connectorKey)
	if err != nil {
		return settings
	}
	for _, input := range connector.Setup.Settings {
		if input.Default != "" && settings[input.Name] == "" {
			settings[input.Name] = input.Default
		}
	}
	return settings
}

func sourceKind(connector *registry.Connector, origin Origin) api.SourceKind {
	switch {
	case origin.DeviceID != "":
		return api.SourceDevice
	case connector.Setup.Modality == "manual_or_upload" && !origin.defaultAccount:
		return api.SourceManual
	}
	return api.SourceAccount
}

func (s *Service) createStore(id string, req api.NewConnection, origin Origin) error {
	config, err := s.configDoc(id, Config{Bounded: origin.Bounded}.with(req.Settings, req.Secrets))
	if err != nil {
		return err
	}
	var docs vault.Docs
	if origin.Docs != nil {
		if docs, err = origin.Docs(id); err != nil {
			return err
		}
	}
	if err := s.stores.Create(id, append(docs, config)); err != nil || origin.furnish == nil {
		return err
	}
	return origin.furnish(id)
}

func (s *Service) commitCreate(tx *controldb.Tx, c caller.Caller, req api.NewConnection, origin Origin, conn *controldb.Connection) error {
	project, config, err := Placement(tx, c, req)
	if err != nil {
		return err
	}
	connector, err := s.registry.Get(conn.ConnectorKey)
	if err != nil {
		return err
	}
	switch {
	case !connector.BuiltIn && !controldb.Connectors.Has(tx, connector.Key):
		return api.Errorf(api.CodeConnectorNotFound, "The connector %s has just been removed.", connector.Key)
	case config.ID == "":
		config = tx.DefaultAuthConfig(project, conn.ConnectorKey)
	case config.ConnectorKey != conn.ConnectorKey:
		return api.Invalid("auth_config_id", "The auth config %s is for the connector %s.", config.ID, config.ConnectorKey).Next("pdppctl auth-configs list")
	}
	if err := cmp.Or(checkScopeStays(tx, project.ID, config.ID), checkSignedIn(connector, config, req, origin)); err != nil {
		return err
	}
	conn.ProjectID, conn.AuthConfigID, conn.CreatedAt, conn.UpdatedAt = project.ID, config.ID, tx.Now, tx.Now
	tx.InsertConnection(conn)
	controldb.Erasures.Delete(tx, conn.ID)
	audit.New(c, OpCreate, conn.ID).About(*conn).Append(tx)
	if origin.Also != nil {
		return origin.Also(tx, *conn)
	}
	return nil
}

// Placement returns the project that a request's connection belongs in, and the
// auth config if the request names one.
func Placement(tx *controldb.Tx, c caller.Caller, req api.NewConnection) (project controldb.Project, config controldb.AuthConfig, err error) {
	ref := req.Project
	if req.AuthConfigID != "" {
		var ok bool
		if config, ok = controldb.AuthConfigs.Get(tx, req.AuthConfigID); !ok || !c.Sees(config.OrgID, config.ProjectID) {
			return project, config, api.Errorf(api.CodeNotFound, "There is no auth config %s.", ids.Mention(req.AuthConfigID)).Next("pdppctl auth-configs list")
		}
		if ref == "" {
			ref = config.ProjectID
		}
	}
	if project, err = FindProject(tx, c, ref); err == nil && config.ID != "" && config.ProjectID != project.ID {
		err = api.Invalid("auth_config_id", "The auth config %s belongs to another project.", config.ID).Next("pdppctl auth-configs list")
	}
	return project, config, err
}

// FindProject returns the project with that id or name, or for "" the one that
// c works in by default.
func FindProject(tx *controldb.Tx, c caller.Caller, ref string) (controldb.Project, error) {
	if ref == "" {
		if ref = c.ProjectID; ref == "" {
			org, _ := controldb.Orgs.Get(tx, c.OrgID)
			ref = org.DefaultProjectID
		}
	}
	project, ok := tx.FindProject(c.OrgID, ref)
	if !ok || !c.Sees(project.OrgID, project.ID) {
		return controldb.Project{}, api.Errorf(api.CodeNotFound, "There is no project with that id or name.").Next("pdppctl projects list")
	}
	return project, nil
}

// checkScopeStays refuses to make a connection active in a project or auth
// config that is gone or about to go.
func checkScopeStays(tx *controldb.Tx, projectID, authConfigID string) error {
	project, hasProject := controldb.Projects.Get(tx, projectID)
	config, hasConfig := controldb.AuthConfigs.Get(tx, authConfigID)
	if hasProject && hasConfig && project.RemovalJobID == "" && config.RemovalJobID == "" {
		return nil
	}
	return api.Errorf(api.CodeInvalidState, "The connection's project or auth config is deleted, or being deleted.").
		Next("Use another project or auth config; \"pdppctl connections move\" takes an existing connection there.")
}

// MaxNameLength is the most characters in a display name.
const MaxNameLength = 200

// CleanName trims a name that someone chose, and checks its length.
func CleanName(param, name string) (string, error) {
	name = strings.TrimSpace(name)
	if n := utf8.RuneCountInString(name); n == 0 || n > MaxNameLength {
		return "", api.Invalid(param, "The name must be 1 to %d characters long, and is %d.", MaxNameLength, n)
	}
	return name, nil
}

// Rename changes a connection's display name.
func (s *Service) Rename(c caller.Caller, id, name string) (controldb.Connection, error) {
	return s.Change(c, id, OpRename, func(_ *controldb.Tx, conn *controldb.Connection, _ *audit.Event) (err error) {
		conn.DisplayName, err = CleanName("display_name", name)
		conn.OwnerNamed = true
		return err
	})
}
