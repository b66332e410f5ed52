package connections

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/dustin/go-humanize/english"

	"pdpp/internal/cli/ui"
	"pdpp/internal/importer"
	"pdpp/pkg/api"
)

// findEarlier gives parts to the connections that earlier imports made, and
// reports whether the user was asked. names holds what --name calls each part.
func (j *importJob) findEarlier(ctx context.Context, names map[*importer.Part]string) (asked bool, err error) {
	older := map[*importer.Part][]api.Connection{}
	for _, part := range j.survey.Parts {
		fitting, err := part.Fitting(ctx, j.client, j.opts.project)
		if err != nil {
			return false, err
		}
		switch twin := part.Twin(ctx, j.client, fitting); {
		case j.opts.update && twin != nil:
			j.into[part] = twin
		case j.opts.update:
			older[part] = part.ToUpdate(fitting)
		// Asking for another name is asking for another connection.
		case twin != nil && (j.opts.name == "" || twin.DisplayName == names[part] || twin.DisplayName == j.opts.name):
			if j.into[part], err = j.offerTwin(ctx, part, twin); err != nil {
				return false, err
			}
			asked = true
		case j.opts.name == "":
			older[part] = part.Older(fitting)
		}
	}
	maps.DeleteFunc(older, func(_ *importer.Part, conns []api.Connection) bool { return len(conns) == 0 })
	switch {
	case j.opts.update:
		return j.update(ctx, older)
	case len(older) == 0:
		return asked, nil
	case j.opts.yes:
		j.f.IO.Err.Sayf("An older export may have made %s. This import makes its own connections; --update would add to those.", j.listOlder(older))
		return asked, nil
	}
	return true, j.offerUpdate(ctx, older)
}

// update settles --update, and asks only where several connections could be meant.
func (j *importJob) update(ctx context.Context, older map[*importer.Part][]api.Connection) (asked bool, err error) {
	if len(older)+len(j.into) == 0 {
		return false, api.Errorf(api.CodeConnectionNotFound, "No active connection was made from an older export of this, so nothing was imported.").
			Next("Leave out --update to make new connections, or name one with --into.")
	}
	for _, part := range j.survey.Parts {
		switch conns := older[part]; {
		case len(conns) == 1:
			j.into[part] = &conns[0]
		case len(conns) > 1 && j.opts.yes:
			return false, api.Errorf(api.CodeAmbiguousConnection, "%s could update any of %s, so nothing was imported.", part.Place(), namesOf(conns)).
				Next("Name one with --into, or leave out --yes to choose on a terminal.")
		case len(conns) > 1:
			if err := j.pickOlder(ctx, part, conns); err != nil {
				return false, err
			}
			asked = true
		case j.into[part] == nil:
			j.f.IO.Err.Sayf("%s: no older export had this, so it gets a new connection.", part.Title())
		}
	}
	return asked, nil
}

// offerUpdate asks one question about a Takeout, unless several connections could be meant.
func (j *importJob) offerUpdate(ctx context.Context, older map[*importer.Part][]api.Connection) error {
	plain := true
	for part, conns := range older {
		plain = plain && part.FromTakeout() && len(conns) == 1
	}
	if !plain {
		for _, part := range j.survey.Parts {
			if err := j.pickOlder(ctx, part, older[part]); err != nil {
				return err
			}
		}
		return nil
	}
	j.f.IO.Err.Sayf("An older Takeout made %s.", j.listOlder(older))
	picked, err := j.f.IO.Pick(ctx, "Is this a newer one of the same account?", []ui.Choice{
		{Label: "Yes, update them (--update)", Value: "update"},
		{Label: "No, make new connections", Value: "new"},
	})
	if picked == "update" {
		for part, conns := range older {
			j.into[part] = &conns[0]
		}
	}
	return err
}

func (j *importJob) pickOlder(ctx context.Context, part *importer.Part, conns []api.Connection) error {
	if len(conns) == 0 {
		return nil
	}
	var choices []ui.Choice
	for _, conn := range conns {
		choices = append(choices, ui.Choice{Label: fmt.Sprintf("Update %q (%s, %s)", conn.DisplayName, conn.ConnectionID, ui.Count(conn.RecordCount, "record")), Value: conn.ConnectionID})
	}
	// Names are weak evidence, so pressing Enter merges nothing unless the user said --update.
	at := 0
	if j.opts.update {
		at = len(choices)
	}
	choices = slices.Insert(choices, at, ui.Choice{Label: "Make a new connection", Value: "new"})
	picked, err := j.f.IO.Pick(ctx, part.Title()+": is this a newer export of one of these?", choices)
	if i := slices.IndexFunc(conns, func(conn api.Connection) bool { return conn.ConnectionID == picked }); i >= 0 {
		j.into[part] = &conns[i]
	}
	return err
}

func (j *importJob) listOlder(older map[*importer.Part][]api.Connection) string {
	var conns []api.Connection
	for _, part := range j.survey.Parts {
		conns = append(conns, older[part]...)
	}
	return namesOf(conns)
}

func namesOf(conns []api.Connection) string {
	names := make([]string, len(conns))
	for i, conn := range conns {
		names[i] = fmt.Sprintf("%q (%s)", conn.DisplayName, conn.ConnectionID)
	}
	return english.WordSeries(names, "and")
}
