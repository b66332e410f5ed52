package orgs

import (
	"maps"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/devices"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// OpDeleteAuthConfig is the event of an auth config's removal.
var OpDeleteAuthConfig = audit.Op{Type: "auth_config.deleted", Operation: "delete_auth_config", Resource: "auth_config"}

func (s Scope) event(c caller.Caller, op audit.Op) *audit.Event {
	event := audit.New(c, op, s.ID)
	event.ProjectID, event.Data.DisplayName = s.ProjectID, s.Name
	return event
}

// Exists reports whether the org, project or auth config is still there.
func (s Scope) Exists(tx *controldb.Tx) bool {
	return controldb.Orgs.Has(tx, s.ID) || controldb.Projects.Has(tx, s.ID) || controldb.AuthConfigs.Has(tx, s.ID)
}

// CheckDelete returns the refusals of a delete that revoking would not lift.
func (s Scope) CheckDelete(tx *controldb.Tx, confirmID *string) error {
	if err := s.Confirm(confirmID); err != nil {
		return err
	}
	if org, _ := controldb.Orgs.Get(tx, s.OrgID); s.ID == org.DefaultProjectID || s.ID == tx.FirstOrgID() {
		return api.Errorf(api.CodeInvalidState, "The default %[1]s cannot be deleted: it is used wherever no %[1]s is named.", s.Noun()).Next("%s", s.revokeCommand())
	}
	if refusal := s.BusyRefusal(tx); refusal != nil {
		return refusal
	}
	return nil
}

// InUseRefusal returns nil unless the scope has an active connection, apart
// from those that are about to be revoked.
func (s Scope) InUseRefusal(tx *controldb.Tx, revoking map[string]bool) *api.Error {
	var active int
	for conn := range s.Connections(tx) {
		if conn.Status == api.StatusActive && !revoking[conn.ID] {
			active++
		}
	}
	if active == 0 {
		return nil
	}
	refusal := api.Errorf(api.CodeScopeInUse, "The %s %s has active connections (%d), so it was not deleted.", s.Noun(), s.ID, active)
	switch s.Kind {
	case api.ScopeProject:
		return refusal.Next("pdppctl projects delete %s --revoke-on-delete", s.ID)
	case api.ScopeAuthConfig:
		return refusal.Next("pdppctl auth-configs delete %s --revoke-on-delete", s.ID)
	}
	return refusal.Next("%s", s.revokeCommand())
}

func (s Scope) revokeCommand() string {
	if s.Kind == api.ScopeOrg {
		return "pdppctl jobs revoke --org --org-id " + s.ID
	}
	return "pdppctl jobs revoke --project " + s.ID
}

// AwaitRemoval records the job that is to remove a project or an auth config,
// or with "" that none is. Meanwhile no connection becomes active in it.
func (s Scope) AwaitRemoval(tx *controldb.Tx, jobID string) {
	if project, ok := controldb.Projects.Get(tx, s.ID); ok {
		project.RemovalJobID = jobID
		controldb.Projects.Put(tx, s.ID, project)
	}
	if config, ok := controldb.AuthConfigs.Get(tx, s.ID); ok {
		config.RemovalJobID = jobID
		controldb.AuthConfigs.Put(tx, s.ID, config)
	}
}

// Remove removes an org, a project or an auth config, with the scopes and keys
// inside it. Connections are left as they are, with the ids that they had.
func (s Scope) Remove(tx *controldb.Tx, c caller.Caller) {
	for _, config := range maps.Collect(controldb.AuthConfigs.All(tx)) {
		if s.ID == config.OrgID || s.ID == config.ProjectID || s.ID == config.ID {
			tx.RemoveAuthConfig(config)
		}
	}
	if s.Kind == api.ScopeAuthConfig {
		s.event(c, OpDeleteAuthConfig).Append(tx)
		return
	}
	auth.RevokeWhere(tx, func(token controldb.Token) bool { return s.ID == token.OrgID || s.ID == token.ProjectID })
	if s.Kind == api.ScopeProject {
		controldb.Projects.Delete(tx, s.ID)
		s.event(c, OpDeleteProject).Append(tx)
		return
	}
	for id, project := range maps.Collect(controldb.Projects.All(tx)) {
		if project.OrgID == s.ID {
			controldb.Projects.Delete(tx, id)
		}
	}
	auth.DropMembers(tx, func(member controldb.Member) bool { return member.OrgID == s.ID })
	devices.DropOrg(tx, s.ID)
	controldb.Orgs.Delete(tx, s.ID)
	// Nobody can list a deleted org's events, so this one goes to the first org.
	c.OrgID = tx.FirstOrgID()
	s.event(c, OpDeleteOrg).Append(tx)
}

// Deletion answers a delete that is done, or else left to a job.
func (s Scope) Deletion(jobID string) api.ScopeDeletion {
	return api.ScopeDeletion{Object: string(s.Kind) + "_delete", Scope: s.Scope, Deleted: jobID == "", RevokeJobID: jobID}
}

// SaveAuthConfig stores an auth config that is new or has changed.
func SaveAuthConfig(tx *controldb.Tx, config controldb.AuthConfig) {
	controldb.AuthConfigs.Put(tx, config.ID, config)
}
