// Package httpapi is the REST adapter: it authenticates, decodes, calls the
// rules and encodes. One table of routes drives the router, the control
// catalogue, each connection's supported_actions and the OpenAPI document.
package httpapi

import (
	"net/http"
	"slices"
	"strings"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Surface says under which roots a route's path is served.
type Surface int

// The surfaces.
const (
	// Control is /v1/owner/PATH for bearers and /_ref/PATH for sessions.
	Control Surface = iota
	// Shared is /v1/PATH for bearers and /_ref/PATH for sessions.
	Shared
	// BearerOnly is /v1/PATH.
	BearerOnly
	// SessionOnly is /_ref/PATH.
	SessionOnly
	// Absolute is the path as written, for the credentials in Route.Allow.
	Absolute
)

// Credentials is a set of kinds of credential.
type Credentials uint8

// The kinds of credential.
const (
	OrgKey Credentials = 1 << iota
	ProjectKey
	GrantToken
	DeviceToken
	RunToken
	Session
	// Anyone needs no credential, and none is looked at.
	Anyone

	OwnerKeys = OrgKey | ProjectKey
	bearers   = OwnerKeys | GrantToken | DeviceToken | RunToken
)

// Route is one action.
type Route struct {
	// Name is the action's family in the catalogue and its OpenAPI operation id.
	Name    string
	Summary string
	Method  string
	// Path has wildcards as http.ServeMux takes them.
	Path    string
	Surface Surface
	// Allow is what opens the route outside /_ref. Zero means OwnerKeys.
	Allow Credentials
	// Role is the least that a session needs.
	Role caller.Role
	// Denied replaces the message for a bearer of a kind that is not allowed.
	Denied string
	// Audit is recorded when the route refuses a request, unless the rules have
	// done so. Successes are always the rules' to record, with the change.
	Audit audit.Op
	// Status is that of success, if not 200.
	Status int
	// Internal keeps the route out of the public OpenAPI document.
	Internal bool
	// Alias is a second address from the root, for clients written against
	// another server. It takes the same credentials and is not advertised.
	Alias string
	// ByConnector also serves a connections/{connection_id} route under
	// connectors/{connector_id}, for that connector's only connection of this status.
	ByConnector api.ConnectionStatus
	// Refusal lists the route in each connection's supported_actions, and says
	// why the connection's state refuses it, or returns nil.
	Refusal func(connections.View) *api.Error
	// Withheld says why a bearer of an allowed kind is refused all the same, so
	// that the catalogue can say so, or returns nil.
	Withheld func(caller.Caller) *api.Error
	Handler  Handler
}

// Always is the Refusal of an action that every connection supports.
func Always(connections.View) *api.Error { return nil }

// Mount is a route at one of its addresses.
type Mount struct {
	*Route
	// FullPath is the path from the root, wildcards included.
	FullPath string
	Accepts  Credentials
	// ViaConnector marks the address that names a connector for the connection.
	ViaConnector bool
	ViaAlias     bool
}

const (
	ownerRoot   = "/v1/owner/"
	bearerRoot  = "/v1/"
	sessionRoot = "/_ref/"

	connectionPath = "connections/{connection_id}"
	connectorPath  = "connectors/{connector_id}"
)

func (r *Route) mounts() []Mount {
	allow := r.Allow
	if allow == 0 {
		allow = OwnerKeys
	}
	session := Mount{Route: r, FullPath: sessionRoot + r.Path, Accepts: Session}
	var mounts []Mount
	switch r.Surface {
	case Control:
		mounts = []Mount{{Route: r, FullPath: ownerRoot + r.Path, Accepts: allow}, session}
	case Shared:
		mounts = []Mount{{Route: r, FullPath: bearerRoot + r.Path, Accepts: allow}, session}
	case BearerOnly:
		mounts = []Mount{{Route: r, FullPath: bearerRoot + r.Path, Accepts: allow}}
	case SessionOnly:
		mounts = []Mount{session}
	case Absolute:
		mounts = []Mount{{Route: r, FullPath: r.Path, Accepts: allow}}
	}
	if r.ByConnector != "" {
		alias := mounts[0]
		alias.FullPath, alias.ViaConnector = strings.Replace(alias.FullPath, connectionPath, connectorPath, 1), true
		mounts = append(mounts, alias)
	}
	if r.Alias != "" {
		mounts = append(mounts, Mount{Route: r, FullPath: r.Alias, Accepts: mounts[0].Accepts, ViaAlias: true})
	}
	return mounts
}

// Template returns the path as it is advertised, without ServeMux's own marks.
func (m Mount) Template() string {
	return strings.NewReplacer("...}", "}", "{$}", "").Replace(m.FullPath)
}

// Add serves more routes. It must not be called once requests are arriving.
func (s *Server) Add(routes ...Route) {
	for i := range routes {
		for _, mount := range routes[i].mounts() {
			s.mounts = append(s.mounts, mount)
			s.mux.HandleFunc(mount.Method+" "+mount.FullPath, func(w http.ResponseWriter, r *http.Request) { s.serve(mount, w, r) })
		}
	}
}

// Mounts returns every address that is served, in the order added.
func (s *Server) Mounts() []Mount { return slices.Clone(s.mounts) }
