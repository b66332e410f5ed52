package console

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"

	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/core/connections"
	"pdpp/internal/importer"
	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

const (
	importPath = "/dashboard/import"
	// maxImportNotes is how many skips a page lists of one connection.
	maxImportNotes = 10
	maxUnreadShown = 100
)

// dropFiles takes the files of an import. The form is multipart, so it checks its own token.
func dropFiles(v *visit) error {
	files, err := v.readUntilFile(connections.MaxSourceBytes)
	if err != nil {
		return err
	}
	if err := v.checkToken(v.sessionToken()); err != nil {
		return err
	}
	if files.first == nil {
		return v.reportRefusal(httpapi.HomePath, "", api.Invalid("file", "Choose a file to import."))
	}
	d, err := v.receiveDrop(files)
	if err != nil {
		refusal := v.refusal(err)
		shown := refusalBanner(refusal)
		shown.Title = "Nothing was imported"
		return v.render(refusal.Status, page{Template: "error", Title: shown.Title, Section: "records", Data: shown})
	}
	return v.redirect(http.StatusSeeOther, importPath+"/"+d.id)
}

type importPage struct {
	Parts    []partChoice
	Projects []api.Project
	Outcomes []importOutcome
	Unread   []string
	// MoreUnread counts the sentences that Unread leaves out.
	MoreUnread int
}

// partChoice offers a part, as a new connection or for one that it fits.
type partChoice struct {
	*importer.Part
	Fitting []api.Connection
	// TwinID is the connection that the same files went into before.
	TwinID string
}

type importOutcome struct {
	Name, ConnectionID, RunID string
	// Failure is why the part did not get as far as a run, or why the run failed.
	Failure string
	Notes   []string

	// These are filled in for each page.
	Records int64
	Running *api.Run
}

func showImport(v *visit) error {
	d, err := v.lockDrop()
	if err != nil {
		return err
	}
	defer d.mu.Unlock()
	unread := d.survey.UnreadSummary()
	data := importPage{Unread: unread[:min(len(unread), maxUnreadShown)], MoreUnread: max(len(unread)-maxUnreadShown, 0)}
	shown := page{Template: "import", Title: "Import", Section: "records"}
	for _, outcome := range d.outcomes {
		v.followOutcome(&outcome, d.survey)
		data.Outcomes, shown.Live = append(data.Outcomes, outcome), shown.Live || outcome.Running != nil
	}
	if d.outcomes == nil {
		if data.Parts, err = v.partChoices(d.survey); err != nil {
			return err
		}
		if data.Projects, err = all(func(page api.Page) (api.List[api.Project], error) { return v.client.Projects(v.Context(), page) }); err != nil {
			return err
		}
	}
	shown.Data = data
	return v.show(shown)
}

func (v *visit) partChoices(survey *importer.Survey) (choices []partChoice, err error) {
	for _, part := range survey.Parts {
		connector, err := part.Connector(v.Context(), v.client)
		if err != nil {
			return nil, err
		}
		fitting, err := v.client.Connections(v.Context(), api.ConnectionFilter{ConnectorID: connector.ConnectorKey, Status: api.StatusActive, Brief: true})
		if err != nil {
			return nil, err
		}
		twin, err := part.Twin(v.Context(), v.client, "")
		if err != nil {
			return nil, err
		}
		choices = append(choices, partChoice{part, fitting.Data, cmp.Or(twin, &api.Connection{}).ConnectionID})
	}
	return choices, nil
}

// followOutcome adds how the connection and its run stand now.
func (v *visit) followOutcome(outcome *importOutcome, survey *importer.Survey) {
	if outcome.ConnectionID == "" {
		return
	}
	run, _ := v.client.Run(v.Context(), outcome.RunID) // a restore has none
	conn, err := v.client.Connection(v.Context(), outcome.ConnectionID)
	if err != nil {
		outcome.ConnectionID, outcome.Failure, outcome.Notes = "", v.refusal(err).Message, nil
		return
	}
	outcome.Name, outcome.Records = conn.DisplayName, conn.RecordCount
	switch {
	case run.Status == api.RunActive:
		outcome.Running = &run
	case run.Failure != nil:
		outcome.Failure = cmp.Or(run.Failure.Message, run.Failure.Reason)
	case run.Status == api.RunCancelled:
		outcome.Failure = "The run was cancelled."
	}
	if run.SkipCount+run.RecordsRejected > 0 {
		log, _ := v.client.RunLog(v.Context(), run.RunID) // the run's own page has it too
		for _, entry := range log.Data {
			if (entry.Kind == "skip" || entry.Kind == "rejected") && !survey.Covers(entry) {
				outcome.Notes = append(outcome.Notes, entry.Message)
			}
		}
	}
	if more := len(outcome.Notes) - maxImportNotes; more > 0 {
		outcome.Notes = append(slices.Clip(outcome.Notes[:maxImportNotes]), "And "+strconv.Itoa(more)+" more.")
	}
}

func startImport(v *visit) error {
	d, err := v.lockDrop()
	if err != nil {
		return err
	}
	defer d.mu.Unlock()
	switch {
	case d.outcomes != nil: // the form was sent twice
	case v.form.Has("cancel"):
		d.release()
		go v.console.drops.remove(d)
		return v.redirect(http.StatusSeeOther, httpapi.HomePath)
	case !v.form.Has("part"):
		return v.reportRefusal(v.HTTP.URL.Path, "", api.Invalid("part", "Tick at least one part."))
	default:
		d.outcomes = []importOutcome{}
		for i, part := range d.survey.Parts {
			if number := strconv.Itoa(i); slices.Contains(v.form["part"], number) {
				d.outcomes = append(d.outcomes, v.importPart(part, v.form.Get("into."+number)))
			} else {
				d.survey.Drop(part, "unticked")
			}
		}
		d.release()
	}
	return v.redirect(http.StatusSeeOther, v.HTTP.URL.Path)
}

// importPart goes on if the visitor leaves, who can come back for its outcome.
func (v *visit) importPart(part *importer.Part, into string) importOutcome {
	outcome := importOutcome{Name: part.Name()}
	if err := v.sendPart(context.WithoutCancel(v.Context()), part, into, &outcome); err != nil {
		outcome.Failure = v.refusal(err).Message
	}
	return outcome
}

func (v *visit) sendPart(ctx context.Context, part *importer.Part, into string, outcome *importOutcome) error {
	opts := importer.Options{Project: v.form.Get("project_id")}
	if into != "" {
		conn, err := v.client.Connection(ctx, into)
		if err != nil {
			return err
		}
		if fits, err := part.Fits(ctx, v.client, conn); err != nil || !fits {
			return cmp.Or(err, error(api.Invalid("into", "That connection does not take this kind of data.")))
		}
		opts.Into = &conn
	}
	if part.Reader == exportkind.Reader {
		restored, err := part.Restore(ctx, v.client, opts)
		outcome.ConnectionID = restored.Connection.ConnectionID
		for _, skip := range restored.Skipped {
			outcome.Notes = append(outcome.Notes, skip.Reason)
		}
		return err
	}
	conn, err := part.Connect(ctx, v.client, opts)
	if err != nil {
		return err
	}
	started, err := v.client.StartRun(ctx, conn.ConnectionID, api.RunOptions{})
	outcome.ConnectionID, outcome.RunID = conn.ConnectionID, started.RunID
	return err
}
