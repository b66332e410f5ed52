package console

import (
	"slices"

	"pdpp/internal/importer"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const (
	recentRuns   = 5
	recentEvents = 5
	listedGrants = 20
	// pollHeader marks the requests by which console.js keeps a page up to date.
	pollHeader = "PDPP-Console-Poll"
)

type connectionPage struct {
	api.Connection
	Path        string
	Connector   api.Connector
	ProjectName string
	// Plan has the live counts of what a delete would erase.
	Plan api.DeletePreview
	// Records and Charts are nil when the page keeps those that it has.
	Records *recordTable
	Charts  *charts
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
	projects, err := v.projectNames()
	if err != nil {
		return err
	}
	p.ProjectName = projects[p.ProjectID]
	if p.Plan, err = v.client.DeletePreview(ctx, id); err != nil {
		return err
	}
	runs, err := v.client.Runs(ctx, api.RunFilter{ConnectionID: id, Page: api.Page{Limit: recentRuns}})
	if err != nil {
		return err
	}
	p.Runs = runs.Data
	for i, run := range p.Runs {
		// A list leaves out the connector's own words.
		if run.Failure != nil {
			if p.Runs[i], err = v.client.Run(ctx, run.RunID); err != nil {
				return err
			}
		}
	}
	if i := slices.IndexFunc(p.Runs, func(run api.Run) bool { return run.Status == api.RunActive }); i >= 0 {
		p.ActiveRun = &p.Runs[i]
	}
	if p.Grants, err = v.client.Grants(ctx, api.GrantFilter{ConnectionID: id, Status: api.GrantActive, Page: api.Page{Limit: listedGrants}}); err != nil {
		return err
	}
	if p.History, err = v.history(); err != nil {
		return err
	}
	live := p.ActiveRunID != "" || p.ActiveRun != nil
	// Every read of records is audited, so a page that follows a run rereads them only at its end.
	if !live || v.HTTP.Header.Get(pollHeader) == "" {
		p.Records = new(v.recordTable(p.Connection, p.Connector))
		p.Charts = v.chartsOnPage(p.Connection, p.Records)
	}
	return v.show(page{Template: "connection", Title: p.DisplayName, Section: "records", Live: live, Data: p})
}

// history returns the connection's latest events, less the reads by sessions,
// of which each look at this page is one.
func (v *visit) history() ([]auditRow, error) {
	const pageSize, mostPages = 50, 20
	var kept []api.AuditEvent
	filter := api.AuditFilter{ConnectionID: v.ConnectionID, Page: api.Page{Limit: pageSize}}
	for range mostPages {
		events, err := v.client.Audit(v.Context(), filter)
		if err != nil {
			return nil, err
		}
		kept = append(kept, slices.DeleteFunc(events.Data, isSessionRead)...)
		filter.Cursor = events.NextCursor
		if len(kept) >= recentEvents || !events.HasMore {
			break
		}
	}
	return v.auditRows(kept[:min(len(kept), recentEvents)]), nil
}

func isSessionRead(event api.AuditEvent) bool {
	return event.EventType == "disclosure.served" && event.ActorType == string(caller.Session)
}

// Can reports whether the connection's state allows an action of the catalogue.
func (p connectionPage) Can(family string) bool {
	return slices.ContainsFunc(p.SupportedActions, func(a api.Action) bool { return a.Family == family && a.Status == api.ActionSupported })
}

// Collects reports whether the daemon is what runs this connection.
func (p connectionPage) Collects() bool {
	return !p.Connector.IngestOnly && p.SourceKind != api.SourceDevice && p.Plan.SourceCopy != api.SourceCopyNone
}

// TakesFiles reports whether an import can add to this connection.
func (p connectionPage) TakesFiles() bool {
	return p.Can("upload_source") && importer.IsReader(p.ConnectorKey)
}

// OffersProvider reports whether the provider can be asked to end the credential.
func (p connectionPage) OffersProvider() bool {
	return p.Plan.Credential != nil && p.Plan.Credential.Live && p.Plan.Credential.Revocable
}
