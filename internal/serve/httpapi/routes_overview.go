package httpapi

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/health"
	"pdpp/pkg/api"
)

// overviewRow is a connection's health as the TypeScript command line reads it.
type overviewRow struct {
	Object string `json:"object"`
	api.ConnectionIDs
	DisplayName       string               `json:"display_name"`
	Schedule          *api.Schedule        `json:"schedule"`
	LastRun           *overviewRun         `json:"last_run"`
	LastSuccessfulRun *overviewRun         `json:"last_successful_run"`
	Health            api.ConnectionHealth `json:"connection_health"`
	Verdict           verdict              `json:"rendered_verdict"`
}

type overviewRun struct {
	RunID  string        `json:"run_id"`
	Status api.RunStatus `json:"status"`
	LastAt time.Time     `json:"last_at"`
}

type verdict struct {
	Pill            verdictPill     `json:"pill"`
	Statement       string          `json:"forward_statement"`
	RequiredActions []verdictAction `json:"required_actions"`
}

type verdictPill struct {
	Label string `json:"label"`
	Tone  string `json:"tone"`
}

type verdictAction struct {
	Kind string `json:"kind"`
	Do   string `json:"cta"`
}

var pills = map[api.HealthState]verdictPill{
	api.HealthBlocked: {"Blocked", "red"}, api.HealthNeedsAttention: {"Needs attention", "amber"}, api.HealthCoolingOff: {"Cooling off", "amber"},
	api.HealthDegraded: {"Degraded", "amber"}, api.HealthIdle: {"Idle", "grey"}, api.HealthHealthy: {"Healthy", "green"},
}

// OverviewRoutes serves every connection's health at once, where other PDPP clients look for it.
func OverviewRoutes(checks *health.Service) []Route {
	return []Route{{
		Name: "list_connection_health", Method: http.MethodGet, Path: "connectors", Surface: SessionOnly,
		Summary: "List each connection with its health.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[overviewRow], error) {
			views, next, err := r.Server.connections.List(r.Caller, api.ConnectionFilter{Page: page})
			var rows []overviewRow
			for _, view := range views {
				found, err := r.examine(checks, view.ID)
				if err == nil {
					rows = append(rows, overviewOf("ref_connector_summary", found))
				} else if api.CodeOf(err) != api.CodeConnectionNotFound {
					return api.List[overviewRow]{}, err
				}
			}
			return api.NewList(rows, next), err
		}),
	}, {
		Name: "get_connection_health", Method: http.MethodGet, Path: connectorPath, Surface: SessionOnly,
		Summary: "Show the health of a connector's only active connection, or of the connection with that id.",
		Handler: JSON(func(r *Request, _ None) (overviewRow, error) {
			id := r.Param("connector_id")
			if !strings.HasPrefix(id, "cin_") {
				conn, err := r.Server.connections.Resolve(r.Caller, id, api.StatusActive)
				id = conn.ID
				if err != nil {
					return overviewRow{}, err
				}
			}
			found, err := r.examine(checks, id)
			return overviewOf("ref_connector_detail", found), err
		}),
	}}
}

// examine also answers for a revoked connection, which diagnostics refuse.
func (r *Request) examine(checks *health.Service, id string) (api.Diagnostics, error) {
	found, err := checks.Examine(r.Caller, id)
	if api.CodeOf(err) != api.CodeConnectionInactive {
		return found, err
	}
	conn, err := r.Server.connections.Lookup(r.Caller, id)
	return api.Diagnostics{
		ConnectionIDs: connections.IDs(conn), DisplayName: conn.DisplayName, LastRun: conn.LastRun, RenderedVerdict: "It is revoked, and collects nothing.",
		Health: api.ConnectionHealth{
			State: api.HealthIdle, ReasonCode: new(string(api.StatusRevoked)), Axes: api.HealthAxes{Coverage: "unknown", Freshness: "unknown", Attention: "none"},
		},
	}, err
}

func overviewOf(object string, found api.Diagnostics) overviewRow {
	run := func(run *api.RunSummary) *overviewRun {
		if run == nil {
			return nil
		}
		return &overviewRun{run.RunID, run.Status, *cmp.Or(run.FinishedAt, &run.StartedAt)}
	}
	row := overviewRow{
		Object: object, ConnectionIDs: found.ConnectionIDs, DisplayName: found.DisplayName, Schedule: found.Schedule,
		LastRun: run(found.LastRun), LastSuccessfulRun: run(found.LastSuccessfulRun), Health: found.Health,
		Verdict: verdict{pills[found.Health.State], found.RenderedVerdict, []verdictAction{}},
	}
	if found.Recovery != nil {
		row.Verdict.RequiredActions = []verdictAction{{found.Recovery.Action, found.Recovery.NextStep}}
	}
	return row
}
