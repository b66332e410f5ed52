package httpapi

import (
	"cmp"
	"io"
	"net/http"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// ofRow lifts a refusal that needs only the connection's row.
func ofRow(refusal func(controldb.Connection) *api.Error) func(connections.View) *api.Error {
	return func(view connections.View) *api.Error { return refusal(view.Connection) }
}

// ConnectionRoutes lists, shows, makes and changes connections.
func ConnectionRoutes(conns *connections.Service) []Route {
	return []Route{{
		Name: "list_connections", Method: http.MethodGet, Path: "connections",
		Summary: "List the configured connections, revoked ones included.",
		Handler: JSON(func(r *Request, filter api.ConnectionFilter) (api.List[api.Connection], error) {
			views, next, err := conns.List(r.Caller, filter)
			describe := connections.View.Describe
			if !filter.Brief {
				describe = r.describer()
			}
			rows := make([]api.Connection, len(views))
			for i, view := range views {
				rows[i] = describe(view)
			}
			return api.NewList(rows, next), err
		}),
	}, {
		Name: "get_connection", Method: http.MethodGet, Path: connectionPath, Refusal: Always,
		Summary: "Show one connection, with live counts and its settings.",
		Handler: JSON(func(r *Request, _ None) (api.Connection, error) { return r.Connection(r.ConnectionID) }),
	}, {
		Name: "resolve_connector", Method: http.MethodGet, Path: connectorPath + "/connection",
		Summary: "Show a connector's only active connection, or with status=revoked its only revoked one.",
		Handler: JSON(func(r *Request, query statusQuery) (api.Connection, error) {
			if query.Status != "" && query.Status != api.StatusActive && query.Status != api.StatusRevoked {
				return api.Connection{}, api.Invalid("status", "The status must be %s or %s.", api.StatusActive, api.StatusRevoked)
			}
			return r.changed(conns.Resolve(r.Caller, r.Param("connector_id"), cmp.Or(query.Status, api.StatusActive)))
		}),
	}, {
		Name: "create_connection", Method: http.MethodPost, Path: "connections", Status: http.StatusCreated, Audit: connections.OpCreate,
		Summary: "Make a connection from settings and secrets that the caller already holds.",
		Handler: JSON(func(r *Request, req api.NewConnection) (api.Connection, error) {
			return r.changed(conns.Create(r.Caller, req, connections.Origin{}))
		}),
	}, {
		Name: "upload_source", Method: http.MethodPost, Path: connectionPath + "/uploads", Audit: connections.OpReconfigure,
		Refusal: connections.UploadRefusal,
		Summary: "Give a connection a copy of a file, which it reads from then on.",
		Handler: Upload(mediaBytes, connections.MaxSourceBytes, func(r *Request, file api.SourceUpload, body io.Reader) (api.Connection, error) {
			return r.changed(conns.UploadSource(r.Caller, r.ConnectionID, file, body))
		}),
	}, {
		Name: "rename_connection", Method: http.MethodPatch, Path: connectionPath, Audit: connections.OpRename, Refusal: Always,
		ByConnector: api.StatusActive,
		Summary:     "Change a connection's display name.",
		Handler: JSON(func(r *Request, req api.Rename) (api.Connection, error) {
			return r.changed(conns.Rename(r.Caller, r.ConnectionID, req.DisplayName))
		}),
	}, {
		Name: "configure_connection", Method: http.MethodPatch, Path: connectionPath + "/config", Audit: connections.OpReconfigure, Refusal: Always,
		Summary: "Replace settings or secrets, keeping the connection and its records. A bearer that changes a setting must send every secret again, " +
			"so on a connection that signed in with OAuth it can only replace a secret that is there.",
		Handler: JSON(func(r *Request, req api.Reconfigure) (api.Connection, error) {
			return r.changed(conns.Reconfigure(r.Caller, r.ConnectionID, req))
		}),
	}}
}

type statusQuery struct {
	Status api.ConnectionStatus `json:"-" query:"status"`
}

// changed answers with the connection that a rule returned.
func (r *Request) changed(conn controldb.Connection, err error) (api.Connection, error) {
	if err != nil {
		return api.Connection{}, err
	}
	return r.Connection(conn.ID)
}

// LifecycleRoutes ends connections. Bearers and sessions reach the same rules.
func LifecycleRoutes(conns *connections.Service) []Route {
	return []Route{{
		Name: "revoke_connection", Method: http.MethodPost, Path: connectionPath + "/revoke", ByConnector: api.StatusActive,
		Audit: connections.OpRevoke, Refusal: ofRow(connections.RevokeRefusal),
		Summary: "Stop all future collection. Records, grants and audit history are kept.",
		Handler: JSON(func(r *Request, opts api.RevokeOptions) (api.Revocation, error) {
			out, err := conns.Revoke(r.Context(), r.Caller, r.ConnectionID, opts)
			out.Object = r.Object("connection_revoke")
			return out, err
		}),
	}, {
		Name: "reactivate_connection", Method: http.MethodPost, Path: connectionPath + "/reactivate", ByConnector: api.StatusRevoked,
		Audit: connections.OpReactivate, Refusal: ofRow(connections.ReactivateRefusal),
		Summary: "Let a revoked connection collect again.",
		Handler: JSON(func(r *Request, _ None) (api.Reactivation, error) {
			out, err := conns.Reactivate(r.Caller, r.ConnectionID)
			out.Object = r.Object("connection_reactivate")
			return out, err
		}),
	}, {
		Name: "adopt_connection", Method: http.MethodPost, Path: connectionPath + "/adopt", ByConnector: api.StatusActive,
		Audit: connections.OpAdopt, Refusal: ofRow(connections.AdoptRefusal),
		Summary: "Turn a default-account connection into an ordinary one, which can be deleted.",
		Handler: JSON(func(r *Request, _ None) (api.Connection, error) {
			return r.changed(conns.Adopt(r.Caller, r.ConnectionID))
		}),
	}, {
		Name: "compact_connection", Method: http.MethodPost, Path: connectionPath + "/compact", Audit: connections.OpCompact, Refusal: Always,
		Summary: "Rewrite a connection's store under a fresh key, which erases the records that were deleted or replaced.",
		Handler: JSON(func(r *Request, _ None) (api.Compaction, error) {
			out, err := conns.Compact(r.Context(), r.Caller, r.ConnectionID)
			out.Object = r.Object("connection_compact")
			return out, err
		}),
	}, {
		Name: "preview_damage", Method: http.MethodGet, Path: connectionPath + "/damage",
		Summary: "Read all of a connection, and show what cannot be read. Changes nothing.",
		Handler: JSON(func(r *Request, _ None) (api.Damage, error) {
			out, err := conns.Damage(r.Context(), r.Caller, r.ConnectionID)
			out.Object = r.Object("connection_damage")
			return out, err
		}),
	}, {
		Name: "drop_damaged", Method: http.MethodPost, Path: connectionPath + "/drop-damaged", Audit: connections.OpDropDamaged, Refusal: Always,
		Summary: "Compact a connection, and give up for good what cannot be read.",
		Handler: JSON(func(r *Request, opts api.DropDamagedOptions) (api.Compaction, error) {
			out, err := conns.DropDamaged(r.Context(), r.Caller, r.ConnectionID, opts)
			out.Object = r.Object("connection_compact")
			return out, err
		}),
	}, {
		Name: "preview_delete", Method: http.MethodGet, Path: connectionPath + "/delete-preview", ByConnector: api.StatusActive, Refusal: Always,
		Summary: "Show what a delete would erase, or why it would be refused. Changes nothing.",
		Handler: JSON(func(r *Request, _ None) (api.DeletePreview, error) {
			out, err := conns.Preview(r.Caller, r.ConnectionID)
			out.Object = r.Object("connection_delete_preview")
			return out, err
		}),
	}, {
		Name: "export_originals", Method: http.MethodGet, Path: connectionPath + "/originals", Audit: connections.OpExportOriginals,
		Summary: "Download the files that were uploaded to make a connection, as a tar archive.",
		Handler: Download("application/x-tar", func(r *Request, _ None) error {
			r.W.Header().Set("Content-Type", r.Mount.Handler.Produces)
			r.W.Header().Set("Content-Disposition", "attachment; filename="+r.ConnectionID+".tar")
			return conns.WriteOriginals(r.Caller, r.ConnectionID, r.W)
		}),
	}, {
		Name: "delete_connection", Method: http.MethodDelete, Path: connectionPath, ByConnector: api.StatusActive,
		Audit: connections.OpDelete, Refusal: ofRow(connections.DeleteRefusal),
		Summary: "Erase one connection for good: records, attachments, settings, credential, schedule and runs. Grants, audit history and other connections stay.",
		Handler: JSON(func(r *Request, opts api.DeleteOptions) (api.Deletion, error) {
			out, err := conns.Delete(r.Context(), r.Caller, r.ConnectionID, opts)
			out.Object = r.Object("connection_delete")
			return out, err
		}),
	}}
}
