package controldb

import (
	"time"

	"pdpp/internal/base/ids"
)

// DefaultName is the name of the org, project and auth configs that are made unasked.
const DefaultName = "default"

// Org is the ownership boundary.
type Org struct {
	ID               string    `json:"id"`
	Name             string    `json:"name"`
	DefaultProjectID string    `json:"default_project_id"`
	CreatedAt        time.Time `json:"created_at"`
	// AllowedPaths are the folders, with links followed, under which its members may name paths.
	AllowedPaths []string `json:"allowed_paths,omitempty"`
}

// Project is a group of connections in an org.
type Project struct {
	ID        string    `json:"id"`
	OrgID     string    `json:"org_id"`
	Name      string    `json:"name"`
	CreatedAt time.Time `json:"created_at"`
	// RemovalJobID names the job whose success removes the project. Meanwhile
	// no connection in it may become active.
	RemovalJobID string `json:"removal_job_id,omitempty"`
}

// AuthConfig is one way to sign in to one connector within a project.
type AuthConfig struct {
	ID           string `json:"id"`
	OrgID        string `json:"org_id"`
	ProjectID    string `json:"project_id"`
	ConnectorKey string `json:"connector_key"`
	Name         string `json:"name"`
	Default      bool   `json:"default,omitempty"`
	// Settings and SealedSecrets describe the client, never one connection.
	Settings      map[string]string `json:"settings,omitempty"`
	SecretNames   []string          `json:"secret_names,omitempty"`
	SealedSecrets string            `json:"sealed_secrets,omitempty"`
	CreatedAt     time.Time         `json:"created_at"`
	// Bounded means that someone who is kept to the allowed folders gave it a value.
	Bounded bool `json:"bounded,omitempty"`
	// RemovalJobID is as in Project.
	RemovalJobID string `json:"removal_job_id,omitempty"`
}

// The scope tables, by id.
const (
	Orgs        Table[Org]        = "orgs"
	Projects    Table[Project]    = "projects"
	AuthConfigs Table[AuthConfig] = "auth_configs"

	// defaultAuthConfigs is keyed by project and connector.
	defaultAuthConfigs Table[string] = "default_auth_configs"
	facts              Table[string] = "facts"
)

const firstOrgFact = "first_org"

// FirstOrgID returns the org that the first start made.
func (tx *Tx) FirstOrgID() string {
	id, _ := facts.Get(tx, firstOrgFact)
	return id
}

// CreateOrg adds an org and its default project.
func (tx *Tx) CreateOrg(name string) (Org, Project) {
	org := Org{ID: Orgs.Unused(tx, func() string { return ids.Short("org") }), Name: name, CreatedAt: tx.Now}
	project := tx.CreateProject(org.ID, DefaultName)
	org.DefaultProjectID = project.ID
	Orgs.Put(tx, org.ID, org)
	return org, project
}

// CreateProject adds a project to an org.
func (tx *Tx) CreateProject(orgID, name string) Project {
	project := Project{ID: Projects.Unused(tx, func() string { return ids.Short("prj") }), OrgID: orgID, Name: name, CreatedAt: tx.Now}
	Projects.Put(tx, project.ID, project)
	return project
}

// FindOrg returns the org with that id or name.
func (tx *Tx) FindOrg(ref string) (Org, bool) {
	if org, ok := Orgs.Get(tx, ref); ok {
		return org, true
	}
	for _, org := range Orgs.All(tx) {
		if org.Name == ref {
			return org, true
		}
	}
	return Org{}, false
}

// FindProject returns the org's project with that id or name.
func (tx *Tx) FindProject(orgID, ref string) (Project, bool) {
	if project, ok := Projects.Get(tx, ref); ok && project.OrgID == orgID {
		return project, true
	}
	for _, project := range Projects.All(tx) {
		if project.OrgID == orgID && project.Name == ref {
			return project, true
		}
	}
	return Project{}, false
}

// DefaultAuthConfig returns a connector's default auth config in a project,
// making it on first use.
func (tx *Tx) DefaultAuthConfig(project Project, connectorKey string) AuthConfig {
	key := Key(project.ID, connectorKey)
	if id, ok := defaultAuthConfigs.Get(tx, key); ok {
		if config, ok := AuthConfigs.Get(tx, id); ok {
			return config
		}
	}
	config := AuthConfig{
		ID:    AuthConfigs.Unused(tx, func() string { return ids.Short("ac") }),
		OrgID: project.OrgID, ProjectID: project.ID, ConnectorKey: connectorKey,
		Name: DefaultName, Default: true, CreatedAt: tx.Now,
	}
	AuthConfigs.Put(tx, config.ID, config)
	defaultAuthConfigs.Put(tx, key, config.ID)
	return config
}

// RemoveAuthConfig removes a row. A default one is made again on next use.
func (tx *Tx) RemoveAuthConfig(config AuthConfig) {
	AuthConfigs.Delete(tx, config.ID)
	if config.Default {
		defaultAuthConfigs.Delete(tx, Key(config.ProjectID, config.ConnectorKey))
	}
}
