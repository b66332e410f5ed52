// Package caller says who is acting, in terms that know nothing of cookies or
// tokens. The adapters work it out; the rules confine and audit by it.
package caller

import "pdpp/internal/base/ids"

// Kind is the actor kind of an audit event.
type Kind string

// The kinds of caller.
const (
	Session   Kind = "owner_session"
	Agent     Kind = "owner_agent"
	Client    Kind = "client"
	Device    Kind = "device"
	Connector Kind = "connector"
	System    Kind = "system"
	Anonymous Kind = "anonymous"
)

// HostID is the id of the user that the daemon runs as.
const HostID = "owner_local"

// Role is a caller's authority within its org.
type Role string

// The roles, from least authority to most.
const (
	Member Role = "member"
	Admin  Role = "admin"
	Owner  Role = "owner"
)

// AtLeast reports whether r has the authority of need. Everyone has that of "".
func (r Role) AtLeast(need Role) bool { return r.rank() >= need.rank() }

func (r Role) rank() int {
	switch r {
	case Owner:
		return 3
	case Admin:
		return 2
	case Member:
		return 1
	}
	return 0
}

// Caller is who is acting, and on behalf of which request. It is stored with
// work that outlives the request, so its JSON is part of the control format.
type Caller struct {
	Kind Kind `json:"kind"`
	// ID is the member, client, device or run, according to Kind.
	ID    string `json:"id,omitempty"`
	OrgID string `json:"org_id"`
	// ProjectID, if set, confines the caller to that project.
	ProjectID string `json:"project_id,omitempty"`
	Role      Role   `json:"role,omitempty"`
	// Host marks the user that the daemon runs as, who owns every org.
	Host       bool   `json:"host,omitempty"`
	ClientID   string `json:"client_id,omitempty"`
	ClientName string `json:"client_name,omitempty"`
	GrantID    string `json:"grant_id,omitempty"`
	TokenID    string `json:"token_id,omitempty"`
	// PackageID replaces GrantID for a client whose token spans several grants.
	PackageID string `json:"package_id,omitempty"`

	RequestID string `json:"request_id,omitempty"`
	TraceID   string `json:"trace_id,omitempty"`
	JobID     string `json:"job_id,omitempty"`
	// Selector is how the request named its connection.
	Selector string `json:"selector,omitempty"`
}

// Daemon returns the caller for work that a part of the daemon starts by itself.
func Daemon(part, orgID string) Caller {
	return Caller{Kind: System, ID: part, OrgID: orgID, TraceID: ids.Long("trc")}
}

// Sees reports whether something in that org and project exists for c.
func (c Caller) Sees(orgID, projectID string) bool {
	return c.OrgID == orgID && (c.ProjectID == "" || c.ProjectID == projectID)
}
