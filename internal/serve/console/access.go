package console

import (
	"slices"

	"pdpp/internal/serve/httpapi"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const accessPath = "/dashboard/access"

// accessPage is everyone who can reach the org's data.
type accessPage struct {
	// Admin is false for a member, who is shown neither requests nor tokens.
	Admin    bool
	Ended    bool
	Requests []api.GrantRequest
	Grants   []grantRow
	Tokens   []api.Token
	Devices  []api.Device
	// Projects holds their names, by id.
	Projects map[string]string
	MCP      string
}

type grantRow struct {
	api.Grant
	Connections []api.GrantConnection
	// AppGrants counts the active grants of the same app, this one included.
	AppGrants int
}

func showAccess(v *visit) error {
	ctx := v.Context()
	p := accessPage{Admin: v.Caller.Role.AtLeast(caller.Admin), Ended: v.query("ended") != "", Projects: map[string]string{}, MCP: v.Origin() + httpapi.MCPPath}
	var err error
	if p.Grants, err = v.grantRows(p.Ended); err != nil {
		return err
	}
	if p.Devices, err = all(func(page api.Page) (api.List[api.Device], error) { return v.client.Devices(ctx, page) }); err != nil {
		return err
	}
	if p.Admin {
		if err := p.addAdminsPart(v); err != nil {
			return err
		}
	}
	if !p.Ended {
		p.Tokens = slices.DeleteFunc(p.Tokens, func(token api.Token) bool { return token.Status != "active" })
		p.Devices = slices.DeleteFunc(p.Devices, func(device api.Device) bool { return device.RevokedAt != nil })
	}
	return v.show(page{Template: "access", Title: "Who can see my data", Section: "access", Data: p})
}

func (p *accessPage) addAdminsPart(v *visit) error {
	ctx := v.Context()
	requests, err := v.client.GrantRequests(ctx)
	if err != nil {
		return err
	}
	p.Requests = requests.Data
	if p.Tokens, err = all(func(page api.Page) (api.List[api.Token], error) { return v.client.Tokens(ctx, page) }); err != nil {
		return err
	}
	projects, err := all(func(page api.Page) (api.List[api.Project], error) { return v.client.Projects(ctx, page) })
	for _, project := range projects {
		p.Projects[project.ProjectID] = project.Name
	}
	return err
}

func (v *visit) grantRows(ended bool) (rows []grantRow, err error) {
	var filter api.GrantFilter
	if !ended {
		filter.Status = api.GrantActive
	}
	granted, err := all(func(page api.Page) (api.List[api.Grant], error) {
		filter.Page = page
		return v.client.Grants(v.Context(), filter)
	})
	if err != nil {
		return nil, err
	}
	names, active := map[string]string{}, map[string]int{}
	for _, grant := range granted {
		if grant.Status == api.GrantActive {
			active[grant.Client.ClientID]++
		}
	}
	for _, grant := range granted {
		row := grantRow{Grant: grant, AppGrants: active[grant.Client.ClientID]}
		var ids []string
		for _, stream := range grant.Streams {
			ids = append(ids, stream.InstanceIDs...)
		}
		for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
			if _, known := names[id]; !known {
				conn, err := v.client.Connection(v.Context(), id)
				names[id] = conn.DisplayName
				if err != nil && api.CodeOf(err) != api.CodeConnectionNotFound {
					return nil, err
				}
			}
			row.Connections = append(row.Connections, api.GrantConnection{ConnectionID: id, DisplayName: names[id]})
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func revokeAccess(v *visit) (err error) {
	ctx, id := v.Context(), v.Param("id")
	var grant api.Grant
	switch v.Param("kind") {
	case "grants":
		grant, err = v.client.RevokeGrant(ctx, id)
	case "apps":
		_, err = v.client.RevokeApp(ctx, id)
	case "tokens":
		_, err = v.client.RevokeToken(ctx, id)
	case "devices":
		_, err = v.client.RevokeDevice(ctx, id)
	default:
		return showNoPage(v)
	}
	if err != nil {
		return v.reportRefusal(accessPath, "", err)
	}
	if grant.AppGrantsLeft > 0 {
		return v.report(accessPath, notice{Outcome: grantEnded})
	}
	return v.report(accessPath, notice{Outcome: accessEnded})
}
