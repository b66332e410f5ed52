package console

import (
	"slices"

	"pdpp/pkg/api"
)

const (
	recentRuns   = 5
	recentEvents = 5
	listedGrants = 20
)

type connectionPage struct {
	api.Connection
	Path      string
	Connector api.Connector
	// Plan has the live counts of what a delete would erase.
	Plan    api.DeletePreview
	Records recordTable
	Runs    []api.Run
	// ActiveRun is nil unless one is in progress.
	ActiveRun *api.Run
	Grants    api.List[api.Grant]
	History   []auditRow
}

func showConnection(v *visit) (err error) {
	ctx, id := v.Context(), v.ConnectionID
	p := connectionPage{Path: connectionPath(id)}
	if p.Connection, err = v.client.Connection(ctx, id); err != nil {
		return err
	}
	if p.Connector, err = v.client.Connector(ctx, p.ConnectorKey); err != nil {
		return err
	}
	if p.Plan, err = v.client.DeletePreview(ctx, id); err != nil {
		return err
	}
	runs, err := v.client.Runs(ctx, api.RunFilter{ConnectionID: id, Page: api.Page{Limit: recentRuns}})
	if err != nil {
		return err
	}
	p.Runs = runs.Data
	if i := slices.IndexFunc(p.Runs, func(run api.Run) bool { return run.Status == api.RunActive }); i >= 0 {
		p.ActiveRun = &p.Runs[i]
	}
	if p.Grants, err = v.client.Grants(ctx, api.GrantFilter{ConnectionID: id, Status: api.GrantActive, Page: api.Page{Limit: listedGrants}}); err != nil {
		return err
	}
	events, err := v.client.Audit(ctx, api.AuditFilter{ConnectionID: id, Page: api.Page{Limit: recentEvents}})
	if err != nil {
		return err
	}
	p.History = v.auditRows(events.Data)
	p.Records = v.recordTable(p.Connection, p.Connector)
	return v.show(page{Template: "connection", Title: p.DisplayName, Section: "records", Live: p.ActiveRunID != "" || p.ActiveRun != nil, Data: p})
}

// Can reports whether the connection's state allows an action of the catalogue.
func (p connectionPage) Can(family string) bool {
	return slices.ContainsFunc(p.SupportedActions, func(a api.Action) bool { return a.Family == family && a.Status == api.ActionSupported })
}

// Collects reports whether the daemon is what runs this connection.
func (p connectionPage) Collects() bool {
	return !p.Connector.IngestOnly && p.SourceKind != api.SourceDevice
}

// OffersProvider reports whether the provider can be asked to end the credential.
func (p connectionPage) OffersProvider() bool {
	return p.Plan.Credential != nil && p.Plan.Credential.Live && p.Plan.Credential.Revocable
}
