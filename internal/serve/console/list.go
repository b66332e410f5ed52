package console

import (
	"slices"
	"strconv"
	"strings"

	"pdpp/pkg/api"
)

const connectionsPerPage = 50

type connectionList struct {
	Rows  []connectionRow
	Pager pager
	// Search is what the rows were narrowed by.
	Search string
	// Total, Records and Bytes cover every connection, whatever is shown.
	Total, Records, Bytes int64
	Used, Unused          []connectorCard
	// Backups is nil for a visitor who may not know.
	Backups *api.BackupStatus
}

type connectionRow struct {
	api.Connection
	ConnectorName, ProjectName string
}

// connectorCard offers a connector: by a page if there is one, or else by a command.
type connectorCard struct {
	api.Connector
	SetupPath string
}

func showConnections(v *visit) error {
	conns, err := v.client.Connections(v.Context(), api.ConnectionFilter{Brief: true})
	if err != nil {
		return err
	}
	connectors, err := all(func(p api.Page) (api.List[api.Connector], error) { return v.client.Connectors(v.Context(), p) })
	if err != nil {
		return err
	}
	projects, err := v.projectNames()
	if err != nil {
		return err
	}
	list := connectionList{Search: strings.TrimSpace(v.query("q")), Total: int64(len(conns.Data))}
	if backups, err := v.client.BackupStatus(v.Context()); err == nil {
		list.Backups = &backups
	}
	slices.SortStableFunc(connectors, func(a, b api.Connector) int {
		return strings.Compare(strings.ToLower(a.DisplayName), strings.ToLower(b.DisplayName))
	})
	names := map[string]string{}
	for _, connector := range connectors {
		names[connector.ConnectorKey] = connector.DisplayName
		card := connectorCard{Connector: connector, SetupPath: setupPath(connector)}
		if connector.ConnectionCount == 0 {
			list.Unused = append(list.Unused, card)
		} else if card.SetupPath != "" {
			list.Used = append(list.Used, card)
		}
	}
	for _, conn := range conns.Data {
		list.Records, list.Bytes = list.Records+conn.RecordCount, list.Bytes+conn.SizeBytes
		if row := (connectionRow{conn, names[conn.ConnectorKey], projects[conn.ProjectID]}); row.matches(list.Search) {
			list.Rows = append(list.Rows, row)
		}
	}
	skip, _ := strconv.Atoi(v.query("cursor")) // anything else means the first page
	skip = min(max(skip, 0), len(list.Rows))
	next := ""
	if list.Rows = list.Rows[skip:]; len(list.Rows) > connectionsPerPage {
		list.Rows, next = list.Rows[:connectionsPerPage], strconv.Itoa(skip+connectionsPerPage)
	}
	list.Pager = v.pager(next)
	running := slices.ContainsFunc(list.Rows, func(row connectionRow) bool { return row.ActiveRunID != "" })
	return v.show(page{Template: "list", Title: "Connections", Section: "records", Live: running, Data: list})
}

func (row connectionRow) matches(search string) bool {
	text := strings.Join([]string{row.DisplayName, row.ConnectionID, row.ConnectorKey, row.ConnectorName, row.ProjectName, string(row.Status)}, "\n")
	return strings.Contains(strings.ToLower(text), strings.ToLower(search))
}

// projectNames is by id. It is empty for someone with only the default project, who need not meet the word.
func (v *visit) projectNames() (map[string]string, error) {
	projects, err := all(func(p api.Page) (api.List[api.Project], error) { return v.client.Projects(v.Context(), p) })
	names := map[string]string{}
	for _, project := range projects {
		if len(projects) > 1 || !project.Default {
			names[project.ProjectID] = project.Name
		}
	}
	return names, err
}

// all reads every page of a list.
func all[T any](fetch func(api.Page) (api.List[T], error)) (items []T, err error) {
	for next := (api.Page{}); ; {
		list, err := fetch(next)
		items = append(items, list.Data...)
		if err != nil || !list.HasMore {
			return items, err
		}
		next.Cursor = list.NextCursor
	}
}
