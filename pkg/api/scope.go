package api

import "time"

// Org is the ownership boundary: another org's ids are not found.
type Org struct {
	Object string `json:"object"`
	OrgID  string `json:"org_id"`
	Name   string `json:"name"`
	// DefaultProjectID is left out for the key of another project.
	DefaultProjectID string    `json:"default_project_id,omitempty"`
	CreatedAt        time.Time `json:"created_at"`
	// Default marks the org that the first start made, which cannot be deleted.
	Default bool `json:"default"`
	// Current marks the org that the request acted in.
	Current bool `json:"current"`
	// Role is the session's role in the org; empty for a bearer.
	Role string `json:"role,omitempty"`
}

// NewOrg asks for an org, which comes with a default project.
type NewOrg struct {
	Name string `json:"name"`
}

// AllowedPaths lists the folders under which an org's members, and their tokens, may name paths.
type AllowedPaths struct {
	Object string   `json:"object"`
	OrgID  string   `json:"org_id"`
	Paths  []string `json:"paths"`
}

// Folder names a folder on the daemon's machine by its absolute path.
type Folder struct {
	Path string `json:"path"`
}

// Project is a group of connections in an org.
type Project struct {
	Object    string `json:"object"`
	ProjectID string `json:"project_id"`
	OrgID     string `json:"org_id"`
	Name      string `json:"name"`
	// Default marks the project that takes connections for which none is named.
	Default         bool      `json:"default"`
	ConnectionCount int       `json:"connection_count"`
	ActiveCount     int       `json:"active_count"`
	CreatedAt       time.Time `json:"created_at"`
	// RevokeJobID names the running job that will delete the project.
	RevokeJobID string `json:"revoke_job_id,omitempty"`
}

// NewProject asks for a project.
type NewProject struct {
	Name string `json:"name"`
}

// ScopeDeleteOptions qualifies the delete of a project or an auth config.
type ScopeDeleteOptions struct {
	// RevokeOnDelete starts a job that revokes the scope's connections, and
	// removes the scope if none fails. Without it, active connections refuse the delete.
	RevokeOnDelete bool `json:"-" query:"revoke_on_delete"`
	// LocalOnly keeps that job from asking providers.
	LocalOnly bool `json:"-" query:"local_only"`
	// EndAccess ends, at once, a project's tokens, what they issued, and the grants on its connections.
	EndAccess bool `json:"-" query:"end_access"`
	// ConfirmID, if not nil, must be the scope's id.
	ConfirmID *string `json:"-" query:"confirm_id"`
}

// ScopeDeletion answers the delete of an org, a project or an auth config.
type ScopeDeletion struct {
	Object string `json:"object"`
	Scope  Scope  `json:"scope"`
	// Deleted is false while the job of RevokeJobID has yet to do it.
	Deleted     bool   `json:"deleted"`
	RevokeJobID string `json:"revoke_job_id,omitempty"`
	// Access is set for a project.
	Access *AccessChange `json:"access,omitempty"`
}

// Move puts a connection under another project or auth config of its org.
type Move struct {
	// Project is a project's id or name. It may be left to AuthConfigID.
	Project      string `json:"project_id,omitempty"`
	AuthConfigID string `json:"auth_config_id,omitempty"`
}

// Member is a person who signs in to an org with a password.
type Member struct {
	Object   string `json:"object"`
	MemberID string `json:"member_id"`
	OrgID    string `json:"org_id"`
	Email    string `json:"email"`
	// Role is "owner", "admin" or "member".
	Role      string    `json:"role"`
	CreatedAt time.Time `json:"created_at"`
	// RevokedTokenCount is how many tokens the change just made has ended.
	RevokedTokenCount int `json:"revoked_token_count,omitempty"`
	// Access is part of the answer to a removal or a change of role.
	Access *AccessChange `json:"access,omitempty"`
}

// NewMember asks for a member. The role is "member" unless given.
type NewMember struct {
	Email    string `json:"email"`
	Role     string `json:"role,omitempty"`
	Password string `json:"password"`
}

// RoleChange gives a member another role.
type RoleChange struct {
	Role string `json:"role"`
}

// PasswordChange replaces a member's password, which ends their sessions.
type PasswordChange struct {
	Password string `json:"password"`
	// CurrentPassword is needed to change one's own.
	CurrentPassword string `json:"current_password,omitempty"`
}
