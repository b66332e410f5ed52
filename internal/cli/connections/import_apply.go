package connections

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/importer"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// importJob is one import, from its survey to its result.
type importJob struct {
	f        *cmdutil.Factory
	client   *client.Client
	opts     importOptions
	settings map[string]string
	survey   *importer.Survey
	// into holds the existing connection of each part that has one.
	into map[*importer.Part]*api.Connection

	done []importedPart
	// skipped is what was left out within the files that were read.
	skipped []importer.Skip
}

type importedPart struct {
	api.Connection
	// before is nil for a new connection.
	before *api.Connection
}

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
	for _, part := range j.survey.Parts {
		if j.into[part] != nil {
			continue
		}
		twin, err := part.Twin(ctx, j.client, j.opts.project)
		if err != nil {
			return err
		}
		// Asking for another name is asking for another connection.
		if twin == nil || j.opts.name != "" && twin.DisplayName != names[part] && twin.DisplayName != j.opts.name {
			continue
		}
		if j.into[part], err = j.offerTwin(ctx, part, twin); err != nil {
			return err
		}
		confirmed = true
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

func (j *importJob) nameOf(part *importer.Part) string {
	if j.opts.name == "" || len(j.survey.Parts) == 1 {
		return j.opts.name
	}
	return j.opts.name + " (" + strings.ToLower(part.Title()) + ")"
}

// apply goes on after a part has failed, and fails at the end.
func (j *importJob) apply(ctx context.Context) error {
	var failures []*api.Error
	for _, part := range j.survey.Parts {
		err := j.importPart(ctx, part)
		if err == nil {
			continue
		}
		problem := asProblem(err)
		if ctx.Err() != nil || problem.Code == cmdutil.CodeCancelled {
			problem.Code = cmdutil.CodeCancelled
			for _, kept := range j.done {
				problem.Message += fmt.Sprintf("\n%s (%s) was imported whole.", kept.DisplayName, kept.ConnectionID)
			}
			return problem
		}
		failures = append(failures, problem)
		j.skipped = append(j.skipped, importer.Skip{Path: part.Files()[0], Reason: problem.Message})
	}
	var last *api.Error
	if len(j.done) == 0 {
		last, failures = failures[len(failures)-1], failures[:len(failures)-1]
	}
	for _, problem := range failures {
		cmdutil.Explain(j.f.IO.Err, j.f.IO.Err.Bad("failed:")+" ", problem)
	}
	if last != nil {
		return last
	}
	if err := j.f.Print(j.result(), j.printResult); err != nil || len(failures) == 0 {
		return err
	}
	return cmdutil.ExitStatus(cmdutil.ExitFailed)
}

func (j *importJob) importPart(ctx context.Context, part *importer.Part) error {
	before, steady := j.into[part], context.WithoutCancel(ctx)
	conn, err := j.send(ctx, part)
	if err == nil && part.Reader != exportkind.Reader {
		err = j.collect(ctx, part, conn.ConnectionID)
	}
	switch {
	case err == nil:
		if conn, err = j.client.Connection(steady, conn.ConnectionID); err == nil {
			j.done = append(j.done, importedPart{conn, before})
		}
	case conn.ConnectionID != "" && before == nil:
		err = abandonIfEmpty(steady, j.client, conn.ConnectionID, err)
	case conn.ConnectionID != "" && part.Reader != exportkind.Reader:
		err = j.putSettingsBack(steady, *before, err)
	}
	return err
}

// putSettingsBack keeps a file that could not be read from becoming the connection's source.
func (j *importJob) putSettingsBack(ctx context.Context, before api.Connection, cause error) error {
	now, err := j.client.Connection(ctx, before.ConnectionID)
	if err != nil || before.Settings["path"] == "" {
		return cause
	}
	for name := range now.Settings {
		now.Settings[name] = ""
	}
	maps.Copy(now.Settings, before.Settings)
	problem := asProblem(cause)
	if _, err := j.client.ReconfigureConnection(ctx, before.ConnectionID, api.Reconfigure{Settings: now.Settings}); err == nil {
		problem.Message += "\n" + before.ConnectionID + " keeps its records and its earlier settings."
	}
	return problem
}

// send restores an export, and otherwise points a connection at the part.
func (j *importJob) send(ctx context.Context, part *importer.Part) (api.Connection, error) {
	progress := j.f.IO.Progress(part.Title())
	defer progress.Stop()
	opts := importer.Options{
		Name: j.nameOf(part), Project: j.opts.project, Into: j.into[part], Settings: j.settings, Upload: j.opts.upload, Progress: progress.Update,
	}
	if part.Reader != exportkind.Reader {
		return part.Connect(ctx, j.client, opts)
	}
	restored, err := part.Restore(ctx, j.client, opts)
	progress.Stop()
	j.skipped = append(j.skipped, restored.Skipped...)
	w := j.f.IO.Err
	for _, skip := range restored.Skipped[:min(len(restored.Skipped), cmdutil.NotesShown)] {
		w.Sayf("%s %s", w.Warn("skipped:"), skip.Reason)
	}
	if more := len(restored.Skipped) - cmdutil.NotesShown; more > 0 {
		w.Sayf("And %s more, which --json lists.", ui.Number(more))
	}
	return restored.Connection, err
}

func (j *importJob) collect(ctx context.Context, part *importer.Part, id string) error {
	steady := context.WithoutCancel(ctx)
	started, err := j.client.StartRun(steady, id, api.RunOptions{})
	if err != nil {
		return err
	}
	run, err := awaitRun(ctx, j.f, j.client, started.RunID)
	if err != nil {
		return err
	}
	log := logOf(steady, j.client, run)
	log = slices.DeleteFunc(log, func(entry api.RunLogEntry) bool {
		covered := entry.Kind == "skip" && j.survey.Covers(entry)
		if covered {
			run.SkipCount--
		}
		return covered
	})
	for _, entry := range log {
		if entry.Kind == "skip" || entry.Kind == "rejected" {
			j.skipped = append(j.skipped, importer.Skip{Path: part.FileIn(entry.Message), Reason: cmp.Or(entry.Message, entry.Reason)})
		}
	}
	return reportRun(j.f, run, log)
}

func (j *importJob) result() importResult {
	result := importResult{Connections: []api.Connection{}, Skipped: append(j.survey.Skipped(), j.skipped...)}
	for _, conn := range j.done {
		result.Connections = append(result.Connections, conn.Connection)
	}
	for _, part := range j.survey.Parts {
		result.Found = append(result.Found, foundPart{string(part.Reader), cmp.Or(j.nameOf(part), part.Name()), part.Files(), part.Bytes})
	}
	return result
}

func (j *importJob) printResult(w *ui.Writer) {
	w.Printf("%s\n", w.Good("Imported"))
	width := 0
	for _, conn := range j.done {
		width = max(width, len([]rune(conn.DisplayName)))
	}
	for _, conn := range j.done {
		var counts []string
		for _, stream := range conn.Streams {
			if stream.RecordCount > 0 {
				counts = append(counts, countIn(stream))
			}
		}
		held := cmp.Or(strings.Join(counts, ", "), "no records")
		if conn.before != nil {
			held += fmt.Sprintf(" (%s new)", ui.Number(max(conn.RecordCount-conn.before.RecordCount, 0)))
		}
		w.Printf("  %s  %-*s  %s\n", conn.ConnectionID, width, conn.DisplayName, held)
	}
	w.Printf("\n")
	w.Next("pdppctl records list %s", j.done[0].ConnectionID)
	w.Next("pdppctl search WORD")
}

// countIn writes "1 message" or "2 order items", since streams are named in the plural.
func countIn(stream api.StreamCount) string {
	name := strings.ReplaceAll(stream.Name, "_", " ")
	if stream.RecordCount == 1 && !strings.HasSuffix(name, "ies") {
		name = strings.TrimSuffix(name, "s")
	}
	return ui.Number(stream.RecordCount) + " " + name
}
