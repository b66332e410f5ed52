// Package orgs holds the rules of what connections are grouped by: orgs,
// projects and, as far as grouping goes, auth configs.
package orgs

import (
	"iter"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Service applies the rules.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service) *Service {
	return &Service{db: db, connections: conns}
}

// Scope is a set of connections, and where it lies.
type Scope struct {
	api.Scope
	OrgID string
	// ProjectID is empty for a whole org.
	ProjectID string
}

// Key is the same for all references to one scope.
func (s Scope) Key() string { return string(s.Kind) + ":" + s.ID }

// Noun names the scope's kind in a message.
func (s Scope) Noun() string {
	if s.Kind == api.ScopeAuthConfig {
		return "auth config"
	}
	return string(s.Kind)
}

// Holds reports whether a connection is in the scope.
func (s Scope) Holds(conn controldb.Connection) bool {
	return s.ID == conn.OrgID || s.ID == conn.ProjectID || s.ID == conn.AuthConfigID || s.ID == conn.ID
}

// Connections yields the scope's connections, revoked ones included, oldest first.
func (s Scope) Connections(tx *controldb.Tx) iter.Seq[controldb.Connection] {
	return func(yield func(controldb.Connection) bool) {
		if s.Kind == api.ScopeConnection {
			if conn, ok := controldb.Connections.Get(tx, s.ID); ok {
				yield(conn)
			}
			return
		}
		for _, conn := range tx.OrgConnections(s.OrgID, "") {
			if s.Holds(conn) && !yield(conn) {
				return
			}
		}
	}
}

// Confirm refuses what was typed, if anything was, unless it is the scope's id.
func (s Scope) Confirm(typed *string) error {
	if typed == nil || *typed == s.ID {
		return nil
	}
	refusal := api.Errorf(api.CodeConfirmationMismatch, "The confirmation is not the %s's id, so nothing was changed.", s.Noun()).
		Next("Repeat the request with the id %s.", s.ID)
	refusal.Param = "confirm_id"
	return refusal
}

// BusyRefusal returns nil unless a job is running on the scope.
func (s Scope) BusyRefusal(tx *controldb.Tx) *api.Error {
	id, running := controldb.RunningJobs.Get(tx, s.Key())
	if !running {
		return nil
	}
	refusal := api.Errorf(api.CodeJobRunning, "The job %s is already revoking the %s %s.", id, s.Noun(), s.ID).Next("pdppctl jobs status %s", id)
	refusal.JobID = id
	return refusal
}

// Resolve returns the scope that ref names, if c sees all of it.
func Resolve(tx *controldb.Tx, c caller.Caller, ref api.ScopeRef) (scope Scope, err error) {
	if ref.Kind() == "" {
		return scope, api.Invalid("", "The request names no org, project, auth config or connection.")
	}
	if ref.OrgID != "" && ref.OrgID != c.OrgID {
		return scope, api.Errorf(api.CodePermission, "org_id is not the id of the org that this credential acts in.").Next("pdppctl orgs list")
	}
	if ref.Kind() == api.ScopeOrg {
		if c.ProjectID != "" {
			return scope, api.Errorf(api.CodePermission, "A project's key does not reach the whole org.").Next("Name the project %s instead.", c.ProjectID)
		}
		org, _ := controldb.Orgs.Get(tx, c.OrgID)
		return orgScope(org), nil
	}
	if ref.Project != "" {
		project, err := connections.FindProject(tx, c, ref.Project)
		if err != nil {
			return scope, err
		}
		scope, c.ProjectID = projectScope(project), project.ID
	}
	if ref.AuthConfigID != "" {
		config, ok := controldb.AuthConfigs.Get(tx, ref.AuthConfigID)
		if !ok || !c.Sees(config.OrgID, config.ProjectID) {
			return Scope{}, api.Errorf(api.CodeNotFound, "There is no auth config %s.", ids.Mention(ref.AuthConfigID)).Next("pdppctl auth-configs list")
		}
		scope = Scope{api.Scope{Kind: api.ScopeAuthConfig, ID: config.ID, Name: config.Name}, config.OrgID, config.ProjectID}
	}
	if ref.ConnectionID != "" {
		conn, err := connections.Find(tx, c, ref.ConnectionID)
		if err != nil {
			return Scope{}, err
		}
		if scope.ID != "" && !scope.Holds(conn) {
			return Scope{}, connections.NotFound(conn.ID)
		}
		scope = Scope{api.Scope{Kind: api.ScopeConnection, ID: conn.ID, Name: conn.DisplayName}, conn.OrgID, conn.ProjectID}
	}
	return scope, nil
}

func orgScope(org controldb.Org) Scope {
	return Scope{api.Scope{Kind: api.ScopeOrg, ID: org.ID, Name: org.Name}, org.ID, ""}
}

func projectScope(project controldb.Project) Scope {
	return Scope{api.Scope{Kind: api.ScopeProject, ID: project.ID, Name: project.Name}, project.OrgID, project.ID}
}
