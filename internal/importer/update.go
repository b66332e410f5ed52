package importer

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"
	"time"
	"unicode"

	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// FromTakeout reports whether the part is one of a Google Takeout's services.
func (p *Part) FromTakeout() bool {
	return p.about().InTakeout != "" && p.Name() == p.about().InTakeout
}

// Fitting returns the active connections that read the part's kind of data, with their settings.
// project may be empty.
func (p *Part) Fitting(ctx context.Context, c *client.Client, project string) (fitting []api.Connection, err error) {
	connector, err := p.Connector(ctx, c)
	if err != nil {
		return nil, err
	}
	list, err := c.Connections(ctx, api.ConnectionFilter{ConnectorID: connector.ConnectorKey, Status: api.StatusActive, Project: project, Brief: true})
	if err != nil {
		return nil, err
	}
	for _, row := range list.Data {
		if conn, err := c.Connection(ctx, row.ConnectionID); err == nil && p.suitsLayout(conn) { // one that cannot be read is no place to add to
			fitting = append(fitting, conn)
		}
	}
	return fitting, ctx.Err()
}

// Twin returns the newest of the connections that was made from the same paths or the same content, or nil.
func (p *Part) Twin(ctx context.Context, c *client.Client, fitting []api.Connection) *api.Connection {
	for _, conn := range slices.Backward(fitting) {
		if p.madeInto(ctx, c, conn) {
			return &conn
		}
	}
	return nil
}

// Older returns the connections that an older export of the same data may have
// made. It goes by names, so only the owner can say that the account is the same.
func (p *Part) Older(fitting []api.Connection) []api.Connection {
	named := func(conn api.Connection) bool { return series(conn.DisplayName) == series(p.Name()) }
	sourced := func(conn api.Connection) bool {
		return slices.ContainsFunc(walk.Paths(conn.Settings["path"]), func(source string) bool {
			if p.FromTakeout() {
				return strings.Contains(strings.ToLower(source), "takeout")
			}
			label, _ := walk.BundleLabel(source)
			return series(cmp.Or(label, path.Base(source))) == series(p.source())
		})
	}
	// One folder can make several connections of a connector, which only their names tell apart.
	byName := !p.FromTakeout() && slices.ContainsFunc(fitting, named)
	return slices.DeleteFunc(slices.Clone(fitting), func(conn api.Connection) bool { return !named(conn) && (byName || !sourced(conn)) })
}

// ToUpdate is Older for an owner who has said that there is such a connection.
// Any that fits may then be it, unless the part is a Takeout's or has rivals.
func (p *Part) ToUpdate(fitting []api.Connection) []api.Connection {
	rival := func(other *Part) bool { return other != p && other.Reader == p.Reader }
	if older := p.Older(fitting); len(older) > 0 || p.FromTakeout() || slices.ContainsFunc(p.survey.Parts, rival) {
		return older
	}
	return fitting
}

// series is what stays of a name from one export to the next: its words, less the months.
func series(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.IsLetter(r) })
	return strings.Join(slices.DeleteFunc(words, isMonth), " ")
}

func isMonth(word string) bool {
	for month := time.January; month <= time.December; month++ {
		if len(word) >= 3 && strings.HasPrefix(strings.ToLower(month.String()), word) {
			return true
		}
	}
	return false
}
