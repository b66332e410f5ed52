package orgs

import (
	"maps"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// OpMove is the event of a connection changing its project or auth config.
var OpMove = audit.ConnectionOp("move", "move_connection")

// MoveRefusal refuses a move during a run, whose token is tied to the project.
func MoveRefusal(conn controldb.Connection) *api.Error {
	if conn.ActiveRunID == "" {
		return nil
	}
	refusal := api.Errorf(api.CodeRunActive, "Connection %s has a run in progress; cancel it or let it finish, then move.", conn.ID).
		Next("pdppctl runs cancel %s", conn.ActiveRunID)
	refusal.ConnectionID, refusal.RunID = conn.ID, conn.ActiveRunID
	return refusal
}

// Move puts a connection, with its records, under another project or auth config of its org.
func (s *Service) Move(c caller.Caller, id string, req api.Move) (controldb.Connection, error) {
	return s.connections.Change(c, id, OpMove, func(tx *controldb.Tx, conn *controldb.Connection, _ *audit.Event) error {
		if req == (api.Move{}) {
			return api.Invalid("project_id", "Say which project or auth config to move the connection to.").Next("pdppctl projects list")
		}
		if refusal := MoveRefusal(*conn); refusal != nil {
			return refusal
		}
		project, config, err := connections.Placement(tx, c, api.NewConnection{Project: req.Project, AuthConfigID: req.AuthConfigID})
		if err != nil {
			return err
		}
		if config, err = destination(tx, *conn, project, config); err != nil {
			return err
		}
		if project.RemovalJobID != "" || config.RemovalJobID != "" {
			return api.Errorf(api.CodeInvalidState, "That project or auth config is being deleted.").Next("pdppctl jobs list")
		}
		conn.ProjectID, conn.AuthConfigID = project.ID, config.ID
		moveGrants(tx, *conn)
		return nil
	})
}

// moveGrants keeps a grant in the project that all its connections share, if
// there is one, since that project's keys see and end it.
func moveGrants(tx *controldb.Tx, moved controldb.Connection) {
	for _, grant := range maps.Collect(tx.ConnectionGrants(moved.ID, "")) {
		projectID := moved.ProjectID
		for _, id := range grant.ConnectionIDs {
			if other, ok := controldb.Connections.Get(tx, id); ok && id != moved.ID && other.ProjectID != moved.ProjectID {
				projectID = ""
			}
		}
		grants.Place(tx, grant, projectID)
	}
}

// destination returns the auth config that a connection gets in a project: the
// one asked for, or else one that suits it. A connection that signed in through
// a client stays with that client, or revoking a leaked one would miss it.
func destination(tx *controldb.Tx, conn controldb.Connection, project controldb.Project, asked controldb.AuthConfig) (controldb.AuthConfig, error) {
	from, _ := controldb.AuthConfigs.Get(tx, conn.AuthConfigID)
	sameClient := func(to controldb.AuthConfig) bool {
		return len(from.Settings) == 0 || from.Settings["client_id"] == to.Settings["client_id"] && from.Settings["token_url"] == to.Settings["token_url"]
	}
	switch {
	case asked.ID != "" && asked.ConnectorKey != conn.ConnectorKey:
		return asked, api.Invalid("auth_config_id", "The auth config %s is for the connector %s.", asked.ID, asked.ConnectorKey).Next("pdppctl auth-configs list")
	case asked.ID != "" && !sameClient(asked):
		return asked, api.Invalid("auth_config_id", "The auth config %s is not for the client that this connection signed in with.", asked.ID).
			Next("pdppctl auth-configs show %s", from.ID)
	case asked.ID != "":
		return asked, nil
	case from.ProjectID == project.ID:
		return from, nil
	case len(from.Settings) == 0:
		return tx.DefaultAuthConfig(project, conn.ConnectorKey), nil
	}
	for _, to := range controldb.AuthConfigs.All(tx) {
		if to.ProjectID == project.ID && to.ConnectorKey == conn.ConnectorKey && sameClient(to) {
			return to, nil
		}
	}
	return asked, api.Errorf(api.CodeInvalidState, "The project %s has no auth config for the client that this connection signed in with; make one with the settings of %s.", project.ID, from.ID).
		Next("pdppctl auth-configs show %s", from.ID)
}
