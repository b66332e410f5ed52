package console

import (
	"cmp"
	"fmt"
	"net/http"
	"path"
	"slices"
	"strconv"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs"
	"pdpp/internal/importer"
	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

const (
	importPath = "/dashboard/import"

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
	Project  string
	Outcomes []importOutcome
	// Missing names the parts that a Takeout lacks.
	Missing string
	Unread  []string
	// MoreUnread counts the sentences that Unread leaves out.
	MoreUnread int
}

// partChoice offers a part, as a new connection or for one that it fits.
type partChoice struct {
	*importer.Part
	Ticked       bool
	Destinations []destination
	// Hint says why a connection is preselected, or why none is.
	Hint string
}

type destination struct {
	ID, Label string
	Selected  bool
}

func showImport(v *visit) error {
	d := v.lockDrop()
	if d == nil {
		return showLostImport(v)
	}
	defer d.mu.Unlock()
	shown, err := v.importPage(d)
	if err != nil {
		return err
	}
	return v.show(shown)
}

func (v *visit) importPage(d *drop) (shown page, err error) {
	unread := d.survey.UnreadSummary()
	data := importPage{
		Project: v.form.Get("project_id"), Missing: d.survey.MissingSummary(),
		Unread: unread[:min(len(unread), maxUnreadShown)], MoreUnread: max(len(unread)-maxUnreadShown, 0),
	}
	for _, im := range d.imports {
		data.Outcomes = append(data.Outcomes, v.outcomeOf(im))
	}
	if d.imports == nil {
		if data.Parts, err = v.partChoices(d); err != nil {
			return shown, err
		}
		if data.Projects, err = all(func(page api.Page) (api.List[api.Project], error) { return v.client.Projects(v.Context(), page) }); err != nil {
			return shown, err
		}
	}
	return page{Template: "import", Title: "Import", Section: "records", Live: d.busy(), Data: data}, nil
}

// partChoices shows a form that was refused as it was sent.
func (v *visit) partChoices(d *drop) (choices []partChoice, err error) {
	for i, part := range d.survey.Parts {
		fitting, err := part.Fitting(v.Context(), v.client, "")
		if err != nil {
			return nil, err
		}
		// A connection may also read other kinds than its own, as a table's does a bank's formats.
		if d.into != "" && !hasConnection(fitting, d.into) {
			if conn, err := v.destination(part, d.into); err == nil {
				fitting = append(fitting, *conn)
			}
		}
		choice := partChoice{Part: part, Ticked: true}
		twin, older := part.Twin(v.Context(), v.client, fitting), part.Older(fitting)
		var selected string
		switch {
		case d.into != "":
			selected = d.into
			choice.Ticked = hasConnection(fitting, d.into)
			if !choice.Ticked {
				choice.Hint = "The connection that you chose does not read this kind of data."
			}
		case twin != nil:
			selected = twin.ConnectionID
		case part.FromTakeout() && len(older) == 1:
			selected, choice.Hint = older[0].ConnectionID, "An older Takeout made that connection. If this one is another account’s, make a new connection."
		}
		if !v.isRead() {
			number := strconv.Itoa(i)
			choice.Ticked, selected = slices.Contains(v.form["part"], number), v.form.Get("into."+number)
		}
		for _, conn := range fitting {
			label := "Add to " + distinctName(conn, fitting)
			if twin != nil && conn.ConnectionID == twin.ConnectionID {
				label += ", as before"
			} else if part.FromTakeout() && hasConnection(older, conn.ConnectionID) {
				label = "Update " + distinctName(conn, fitting)
			}
			choice.Destinations = append(choice.Destinations, destination{conn.ConnectionID, label, conn.ConnectionID == selected})
		}
		choices = append(choices, choice)
	}
	return choices, nil
}

func hasConnection(conns []api.Connection, id string) bool {
	return slices.ContainsFunc(conns, func(conn api.Connection) bool { return conn.ConnectionID == id })
}

// distinctName adds to a connection's name if another has it too.
func distinctName(conn api.Connection, among []api.Connection) string {
	namesake := func(other api.Connection) bool {
		return other.DisplayName == conn.DisplayName && other.ConnectionID != conn.ConnectionID
	}
	if !slices.ContainsFunc(among, namesake) {
		return conn.DisplayName
	}
	source := cmp.Or(settingOnPage(conn.Settings["path"]), conn.ConnectionID)
	return fmt.Sprintf("%s (%s, %s)", conn.DisplayName, path.Base(source), count(conn.RecordCount, "record"))
}

func startImport(v *visit) error {
	d := v.lockDrop()
	if d == nil {
		return showLostImport(v)
	}
	defer d.mu.Unlock()
	switch {
	case v.form.Has("retry"):
		v.retryImport(d)
	case v.form.Has("stop"):
		v.stopImport(d)
	case d.imports != nil: // the form was sent twice
	case v.form.Has("cancel"):
		d.release()
		go v.console.drops.remove(d)
		return v.redirect(http.StatusSeeOther, httpapi.HomePath)
	default:
		if refusal := v.beginImport(d); refusal != nil {
			shown, err := v.importPage(d)
			if err != nil {
				return err
			}
			return v.showRefused(shown, refusal)
		}
	}
	return v.redirect(http.StatusSeeOther, v.HTTP.URL.Path)
}

// beginImport changes nothing if it refuses the form.
func (v *visit) beginImport(d *drop) (err error) {
	into := map[*importer.Part]*api.Connection{}
	for i, part := range d.survey.Parts {
		if number := strconv.Itoa(i); slices.Contains(v.form["part"], number) {
			if into[part], err = v.destination(part, v.form.Get("into."+number)); err != nil {
				return err
			}
		}
	}
	if len(into) == 0 {
		return api.Invalid("part", "Tick at least one part.")
	}
	for _, part := range d.survey.Parts {
		if _, ticked := into[part]; !ticked {
			d.survey.Drop(part, "unticked")
		}
	}
	d.survey.Join(into)
	for _, part := range d.survey.Parts {
		d.imports = append(d.imports, &partImport{part: part, into: into[part], project: v.form.Get("project_id")})
	}
	v.runImports(d, d.imports)
	return nil
}

// destination returns the connection that a part is to be added to, or nil for an empty id.
func (v *visit) destination(part *importer.Part, id string) (*api.Connection, error) {
	if id == "" {
		return nil, nil
	}
	conn, err := v.client.Connection(v.Context(), id)
	if err != nil {
		return nil, err
	}
	if fits, err := part.Fits(v.Context(), v.client, conn); err != nil || !fits {
		return nil, cmp.Or(err, error(api.Invalid("into", "That connection does not take this kind of data.")))
	}
	return &conn, nil
}

// showLostImport is for files that are no longer held. If the daemon stopped
// during their import, it offers the way on.
func showLostImport(v *visit) error {
	conns, err := v.client.Connections(v.Context(), api.ConnectionFilter{Status: api.StatusActive, Brief: true})
	if err != nil {
		return err
	}
	type interrupted struct {
		api.Connection
		Run api.Run
	}
	var stopped []interrupted
	for _, conn := range conns.Data {
		if last := conn.LastRun; last == nil || last.FailureReason == nil || *last.FailureReason != runs.ReasonDaemonStopped || conn.ActiveRunID != "" {
			continue
		}
		if run, err := v.client.Run(v.Context(), conn.LastRun.RunID); err == nil {
			stopped = append(stopped, interrupted{conn, run})
		}
	}
	return v.render(http.StatusNotFound, page{Template: "interrupted", Title: "Import", Section: "records", Data: stopped})
}
