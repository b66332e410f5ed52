package connections

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/importer"
	"pdpp/pkg/api"
)

// keepWhatFits drops the parts that --into's connection cannot take.
func (j *importJob) keepWhatFits(ctx context.Context) error {
	c, id, err := j.f.Connection(ctx, j.opts.into, api.StatusActive)
	if err != nil {
		return err
	}
	conn, err := c.Connection(ctx, id)
	if err != nil {
		return err
	}
	if conn.Status != api.StatusActive {
		return api.Errorf(api.CodeConnectionInactive, "%s is revoked, so nothing can be added to it.", id).Next("pdppctl connections reactivate %s", id)
	}
	first := j.survey.Parts[0]
	for _, part := range j.survey.Parts {
		if fits, err := part.Fits(ctx, c, conn); err != nil {
			return err
		} else {
			j.into[part] = &conn
			if !fits {
				j.survey.Drop(part, fmt.Sprintf("not for the %s connector of %s", conn.ConnectorKey, id))
			}
		}
	}
	j.survey.Join(j.into)
	if len(j.survey.Parts) == 0 {
		return api.Errorf(importer.CodeNothingToImport, "%s is %s, which the %s connector of %s does not take.", first.Files()[0], first.What(), conn.ConnectorKey, id).
			Next("Leave out --into, to make a connection for it.")
	}
	return nil
}

// decide asks which parts to import, and whether to add to the connections that earlier imports made.
func (j *importJob) decide(ctx context.Context) (err error) {
	if j.client, err = j.f.Client(ctx); err != nil {
		return err
	}
	if err := j.checkSettings(ctx); err != nil {
		return err
	}
	names := map[*importer.Part]string{}
	for _, part := range j.survey.Parts {
		names[part] = j.nameOf(part)
	}
	confirmed := j.opts.yes
	if !confirmed && len(j.survey.Parts) > 1 {
		if confirmed, err = true, j.untick(ctx); err != nil {
			return err
		}
	}
	if j.opts.into == "" {
		asked, err := j.findEarlier(ctx, names)
		if err != nil {
			return err
		}
		confirmed = confirmed || asked
	}
	if confirmed {
		return nil
	}
	part := j.survey.Parts[0]
	question := fmt.Sprintf("Import it as %q?", cmp.Or(j.opts.name, part.Name()))
	if conn := j.into[part]; conn != nil {
		question = fmt.Sprintf("Add it to %q?", conn.DisplayName)
	}
	if confirmed, err = j.f.IO.Confirm(ctx, question, true); err == nil && !confirmed {
		err = ui.ErrCancelled
	}
	return err
}

func (j *importJob) checkSettings(ctx context.Context) error {
	unknown := maps.Clone(j.settings)
	for _, part := range j.survey.Parts {
		if part.Reader == exportkind.Reader {
			continue
		}
		connector, err := part.Connector(ctx, j.client)
		if err != nil {
			return err
		}
		for _, input := range connector.Inputs {
			delete(unknown, input.Name)
		}
	}
	if len(unknown) > 0 {
		return cmdutil.Usagef(`Nothing that was found takes the setting %s; "pdppctl connectors show KEY" lists each connector's.`, slices.Min(slices.Collect(maps.Keys(unknown))))
	}
	return nil
}

func (j *importJob) untick(ctx context.Context) error {
	parts := j.survey.Parts
	choices := make([]ui.Choice, len(parts))
	for i, part := range parts {
		choices[i] = ui.Choice{Label: fmt.Sprintf("%s (%s)", part.Name(), ui.Bytes(part.Bytes)), Value: strconv.Itoa(i)}
	}
	picked, err := j.f.IO.PickMany(ctx, "Import these?", choices)
	if err != nil {
		return err
	} else if len(picked) == 0 {
		return ui.ErrCancelled
	}
	for i, part := range parts {
		if !slices.Contains(picked, choices[i].Value) {
			j.survey.Drop(part, "unticked")
		}
	}
	return nil
}

// offerTwin returns the twin, or nil if the user wants a second connection.
func (j *importJob) offerTwin(ctx context.Context, part *importer.Part, twin *api.Connection) (*api.Connection, error) {
	if j.opts.yes {
		j.f.IO.Err.Sayf("%s: imported before, so what is new goes into %s.", part.Title(), twin.ConnectionID)
		return twin, nil
	}
	picked, err := j.f.IO.Pick(ctx, part.Title()+": this was imported before.", []ui.Choice{
		{Label: fmt.Sprintf("Add what is new to %q (--into %s)", twin.DisplayName, twin.ConnectionID), Value: "into"},
		{Label: "Make a second connection", Value: "new"},
	})
	if picked != "into" {
		twin = nil
	}
	return twin, err
}
