package cmdutil

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// AnyStatus is the status to ask for when revoked connections will do too.
const AnyStatus api.ConnectionStatus = ""

func IsConnectionID(name string) bool { return strings.HasPrefix(name, "cin_") }

// ArgAt returns an optional argument, or "".
func ArgAt(args []string, i int) string {
	if i < len(args) {
		return args[i]
	}
	return ""
}

// Connection returns a client and the id that name stands for: itself, the
// only connection with that connector or display name or, if name is empty,
// the user's pick. Connections with the status come first.
func (f *Factory) Connection(ctx context.Context, name string, status api.ConnectionStatus) (*client.Client, string, error) {
	if name == "" && !f.IO.CanPrompt() {
		return nil, "", Usagef(`ID is missing; "pdppctl connections list" shows the ids.`)
	}
	c, err := f.Client(ctx)
	if err != nil || IsConnectionID(name) {
		return c, name, err
	}
	if name == "" {
		id, err := pickConnection(ctx, f.IO, c, status)
		return c, id, err
	}
	// With none in the status, the action itself says what is wrong with the one that there is.
	statuses := []api.ConnectionStatus{api.StatusActive, api.StatusRevoked}
	if status == api.StatusRevoked {
		slices.Reverse(statuses)
	}
	for _, status := range statuses {
		if found, err := c.ResolveConnector(ctx, name, status); api.CodeOf(err) != api.CodeConnectionNotFound {
			return c, found.ConnectionID, err
		}
	}
	id, err := ConnectionNamed(ctx, c, name)
	return c, id, err
}

// ConnectionNamed returns the only connection with a display name.
func ConnectionNamed(ctx context.Context, c *client.Client, name string) (string, error) {
	list, err := c.Connections(ctx, api.ConnectionFilter{Brief: true})
	if err != nil {
		return "", err
	}
	var matches []api.Candidate
	for _, conn := range list.Data {
		if strings.EqualFold(conn.DisplayName, name) {
			matches = append(matches, api.Candidate{ConnectionID: conn.ConnectionID, DisplayName: conn.DisplayName})
		}
	}
	switch len(matches) {
	case 0:
		return "", api.Errorf(api.CodeConnectionNotFound, "No connection has %q for its id, name or connector.", name).Next("pdppctl connections list")
	case 1:
		return matches[0].ConnectionID, nil
	}
	problem := api.Errorf(api.CodeAmbiguousConnection, "%d connections have that name, so nothing was done.", len(matches))
	problem.AvailableConnections, problem.RetryWith = matches, "connection_id"
	return "", problem.Next("Name one of them by its connection_id.")
}

func pickConnection(ctx context.Context, streams *ui.Streams, c *client.Client, status api.ConnectionStatus) (string, error) {
	list, err := c.Connections(ctx, api.ConnectionFilter{Status: status, Brief: true})
	if err != nil {
		return "", err
	}
	if len(list.Data) == 0 {
		return "", api.Errorf(api.CodeConnectionNotFound, "There are no %s to choose from.", strings.TrimSpace(string(status)+" connections")).
			Next("pdppctl connections list")
	}
	choices := make([]ui.Choice, len(list.Data))
	for i, conn := range list.Data {
		label := fmt.Sprintf("%s  %s (%s, %s, %s)", conn.ConnectionID, conn.DisplayName, conn.ConnectorKey, conn.Status, ui.Count(conn.RecordCount, "record"))
		choices[i] = ui.Choice{Label: label, Value: conn.ConnectionID}
	}
	return streams.Pick(ctx, "Which connection?", choices)
}
