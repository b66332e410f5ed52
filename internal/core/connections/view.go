package connections

import (
	"iter"

	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// View is a connection's whole state at one moment, with live counts.
type View struct {
	controldb.Connection
	Connector *registry.Connector
	// Schedule is nil if there is none.
	Schedule *controldb.Schedule

	stores *vault.Pool
}

// View returns a connection that c may see.
func (s *Service) View(c caller.Caller, id string) (View, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (View, error) {
		conn, err := Find(tx, c, id)
		if err != nil {
			return View{}, err
		}
		return s.ViewOf(tx, conn)
	})
}

// ViewOf completes a row that was read in tx.
func (s *Service) ViewOf(tx *controldb.Tx, conn controldb.Connection) (view View, err error) {
	view.Connection, view.stores = conn, s.stores
	view.Holdings = s.Holdings(conn)
	if schedule, ok := controldb.Schedules.Get(tx, conn.ID); ok {
		view.Schedule = &schedule
	}
	view.Connector, err = s.registry.Get(conn.ConnectorKey)
	return view, err
}

// List returns the connections that c may see and the filter keeps, oldest
// first. It opens no store.
func (s *Service) List(c caller.Caller, filter api.ConnectionFilter) (views []View, nextCursor string, err error) {
	if filter.Status != "" && filter.Status != api.StatusActive && filter.Status != api.StatusRevoked {
		return nil, "", api.Invalid("status", "The status must be %s or %s.", api.StatusActive, api.StatusRevoked)
	}
	if filter.ConnectorID != "" {
		if connector, err := s.registry.Get(filter.ConnectorID); err == nil {
			filter.ConnectorID = connector.Key
		}
	}
	err = s.db.View(func(tx *controldb.Tx) error {
		if filter.Project != "" {
			project, err := FindProject(tx, c, filter.Project)
			if err != nil {
				return err
			}
			c.ProjectID = project.ID
		}
		rows, next, err := controldb.Page(filter.Page, 0,
			func(after string) iter.Seq2[string, controldb.Connection] {
				if filter.ConnectorID != "" {
					return tx.ConnectorConnections(filter.ConnectorID, after)
				}
				return tx.OrgConnections(c.OrgID, after)
			},
			func(conn controldb.Connection) bool {
				return c.Sees(conn.OrgID, conn.ProjectID) && (filter.Status == "" || conn.Status == filter.Status) &&
					(filter.AuthConfigID == "" || conn.AuthConfigID == filter.AuthConfigID)
			})
		views, nextCursor = make([]View, len(rows)), next
		for i := 0; err == nil && i < len(rows); i++ {
			views[i], err = s.ViewOf(tx, rows[i])
		}
		return err
	})
	return views, nextCursor, err
}

// IDs names a connection in an answer.
func IDs(conn controldb.Connection) api.ConnectionIDs {
	return api.ConnectionIDs{ConnectionID: conn.ID, ConnectorID: conn.ConnectorKey, ConnectorKey: conn.ConnectorKey}
}

// Summary returns a connection as connectors and devices list it.
func Summary(conn controldb.Connection) api.ConnectionSummary {
	return api.ConnectionSummary{
		Object: "owner_connection_summary", ConnectionIDs: IDs(conn), ConnectorInstanceID: conn.ID, DisplayName: conn.DisplayName, LabelStatus: labelStatus(conn),
		Status: conn.Status, SourceKind: conn.SourceKind, CreatedAt: conn.CreatedAt, UpdatedAt: conn.UpdatedAt, RevokedAt: conn.RevokedAt,
	}
}

func labelStatus(conn controldb.Connection) string {
	if conn.OwnerNamed {
		return "owner_set"
	}
	return "fallback"
}

// Describe returns the connection as routes show it, less its actions.
func (v View) Describe() api.Connection {
	out := api.Connection{
		Object: "owner_connection", ConnectionIDs: IDs(v.Connection), ConnectorInstanceID: v.ID,
		DisplayName: v.DisplayName, LabelStatus: labelStatus(v.Connection), Status: v.Status,
		SourceKind: v.SourceKind, SourceBinding: api.SourceBinding{DeviceID: v.DeviceID},
		OrgID: v.OrgID, ProjectID: v.ProjectID, AuthConfigID: v.AuthConfigID,
		CreatedAt: v.CreatedAt, UpdatedAt: v.UpdatedAt, RevokedAt: v.RevokedAt,
		RecordCount: v.Holdings.Records(), SizeBytes: v.stores.Size(v.ID), ContentBytes: v.Holdings.Bytes, Streams: streamCounts(v.Holdings),
		ActiveRunID: v.ActiveRunID, LastRun: v.LastRun, Schedule: v.DescribeSchedule(),
		ProviderOutcome: v.ProviderOutcome, SupportedActions: []api.Action{},
	}
	if p := v.stores.Progress(v.ID); p != nil {
		out.Rewrite = &api.RewriteProgress{Migration: p.Migration, DoneBytes: p.Done, TotalBytes: p.Total}
	}
	summary, _ := v.stores.Peek(v.ID)
	out.Indexing = summary.Unindexed
	if v.DefaultAccount {
		out.SourceBinding.Kind = api.BindingDefaultAccount
	}
	for _, stream := range v.Holdings.Streams {
		if out.LastIngestAt == nil || stream.UpdatedAt.After(*out.LastIngestAt) {
			out.LastIngestAt = &stream.UpdatedAt
		}
	}
	return out
}
