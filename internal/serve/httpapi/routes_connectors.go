package httpapi

import (
	"cmp"
	"iter"
	"net/http"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const templatePath = "connector-templates/{connector_id}"

// ConnectorRoutes lists and installs connectors.
func ConnectorRoutes(connectors *registry.Registry) []Route {
	return []Route{{
		Name: "list_connector_templates", Method: http.MethodGet, Path: "connector-templates",
		Summary: "List the kinds of source, each with its connections.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Connector], error) {
			found, next, err := controldb.Page(page, 0, func(after string) iter.Seq2[string, *registry.Connector] {
				return func(yield func(string, *registry.Connector) bool) {
					for _, c := range connectors.All() {
						if c.Key > after && !yield(c.Key, c) {
							return
						}
					}
				}
			}, nil)
			rows := make([]api.Connector, len(found))
			for i := 0; err == nil && i < len(found); i++ {
				rows[i], err = r.template(found[i], nil)
			}
			return api.NewList(rows, next), err
		}),
	}, {
		Name: "get_connector_template", Method: http.MethodGet, Path: templatePath,
		Summary: "Show one kind of source: its streams, settings and secrets.",
		Handler: JSON(func(r *Request, _ None) (api.Connector, error) {
			return r.template(connectors.Get(r.Param("connector_id")))
		}),
	}, {
		Name: "install_connector", Method: http.MethodPost, Path: "connector-templates", Status: http.StatusCreated,
		Allow: OrgKey, Role: caller.Admin, Audit: registry.OpInstall, Withheld: connectors.ChangeRefusal,
		Summary: "Install a connector from its manifest. A bearer may install only one with no command, which takes ingests.",
		Handler: JSON(func(r *Request, req api.InstallConnector) (api.Connector, error) {
			return r.template(connectors.Install(r.Caller, req))
		}),
	}, {
		Name: "remove_connector", Method: http.MethodDelete, Path: templatePath, Allow: OrgKey, Role: caller.Admin, Audit: registry.OpRemove,
		Withheld: connectors.ChangeRefusal,
		Summary:  "Uninstall a connector that has no connections. It erases no data.",
		Handler: JSON(func(r *Request, _ None) (None, error) {
			return None{}, connectors.Remove(r.Caller, r.Param("connector_id"))
		}),
	}}
}

// template answers with the connector that a rule returned.
func (r *Request) template(c *registry.Connector, err error) (api.Connector, error) {
	if err != nil {
		return api.Connector{}, err
	}
	out := c.Describe()
	if r.Caller.Host && !c.BuiltIn {
		out.Command = c.Command
	}
	views, _, err := r.Server.connections.List(r.Caller, api.ConnectionFilter{ConnectorID: c.Key})
	for _, view := range views {
		out.Connections = append(out.Connections, connections.Summary(view.Connection))
	}
	out.ConnectionCount = len(views)
	if err == nil {
		out.SetupPlan, err = r.setupPlan(c.Key)
	}
	for _, mount := range r.Advertised() {
		switch {
		case mount.Name != "initiate_connection":
		case out.SetupPlan.OwnerActionable:
			out.SupportedActions = append(out.SupportedActions, mount.Supported(r.Origin()+mount.Template()))
		default:
			out.SupportedActions = append(out.SupportedActions, mount.Unsupported(api.Errorf(api.CodeInvalidState,
				"The connector %s declares no step that its owner could take. create_connection makes a connection directly.", c.Key)))
		}
	}
	return out, err
}

func (r *Request) setupPlan(connectorKey string) (api.SetupPlan, error) {
	plan, err := r.Server.SetupPlan(r.Caller, connectorKey)
	step := api.StepKind(plan.NextStepKind)
	plan.OwnerActionable = step != api.StepUnsupported
	if plan.Readiness.State == "" {
		plan.Readiness = api.Readiness{State: cmp.Or(readiness[step], "not_applicable"), Blockers: []api.Blocker{}}
	}
	return plan, err
}

var readiness = map[api.StepKind]string{api.StepOpenURL: "ready", api.StepNeedsConfig: "needs_config"}
