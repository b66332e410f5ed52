package httpapi

import (
	"slices"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Advertised returns the addresses that an owner's bearer of r's kind can call.
// A session is shown what the org's key could do, and a caller with no
// credential the same without the internal routes.
// The protocol's own families come first, in its order.
func (r *Request) Advertised() []Mount {
	credential := credentialOf(r.Caller)
	if credential&OwnerKeys == 0 {
		credential = OrgKey
	}
	var mounts []Mount
	for _, mount := range r.Server.mounts {
		hidden := mount.ViaAlias || mount.Internal && r.Caller.Kind == caller.Anonymous
		if mount.Accepts&credential != 0 && !hidden {
			mounts = append(mounts, mount)
		}
	}
	slices.SortStableFunc(mounts, func(a, b Mount) int { return a.rank() - b.rank() })
	return mounts
}

var protocolFamilies = []string{
	"discover_control_capabilities", "list_connector_templates", "list_connections", "initiate_connection",
	"rename_connection", "run_connection", "cancel_run", "manage_schedule", "inspect_diagnostics",
	"manage_event_subscriptions", "delete_connection", "revoke_connection",
}

func (m Mount) rank() int {
	if m.ViaConnector {
		return len(protocolFamilies) + 1
	}
	if i := slices.Index(protocolFamilies, m.Name); i >= 0 {
		return i
	}
	return len(protocolFamilies)
}

// Family is the name under which the mount is advertised.
func (m Mount) Family() string {
	if m.ViaConnector {
		return m.Name + "_by_connector"
	}
	if m.ViaAlias {
		return m.Name + "_alias"
	}
	return m.Name
}

// Supported advertises the mount as callable at url.
func (m Mount) Supported(url string) api.Action {
	return api.Action{Family: m.Family(), Status: api.ActionSupported, Method: &m.Method, URL: &url, Reason: m.Summary}
}

// Unsupported advertises the mount as something that would get the refusal.
func (m Mount) Unsupported(refusal *api.Error) api.Action {
	return api.Action{Family: m.Family(), Status: api.ActionUnsupported, Reason: refusal.Message, ReasonCode: refusal.Code}
}

// describer returns the function that describes a connection with the actions
// that its state allows and refuses.
func (r *Request) describer() func(connections.View) api.Connection {
	var mounts []Mount
	var templates []string
	for _, mount := range r.Advertised() {
		if mount.Refusal != nil && !mount.ViaConnector {
			mounts, templates = append(mounts, mount), append(templates, r.Origin()+mount.Template())
		}
	}
	return func(view connections.View) api.Connection {
		out := view.Describe()
		out.SupportedActions = make([]api.Action, len(mounts))
		for i, mount := range mounts {
			if refusal := mount.Refusal(view); refusal != nil {
				out.SupportedActions[i] = mount.Unsupported(refusal)
				continue
			}
			url := strings.Replace(templates[i], "{connection_id}", view.ID, 1)
			out.SupportedActions[i] = mount.Supported(strings.Replace(url, "{run_id}", view.ActiveRunID, 1))
		}
		return out
	}
}

// Connection returns one connection as routes show it, with its settings if its
// store can be read.
func (r *Request) Connection(id string) (api.Connection, error) {
	view, err := r.Server.connections.View(r.Caller, id)
	if err != nil {
		return api.Connection{}, err
	}
	out := r.describer()(view)
	out.Settings, out.SecretNames, _ = r.Server.connections.Settings(id)
	out.MissingOriginals = r.Server.connections.MissingOriginals(view)
	return out, nil
}
