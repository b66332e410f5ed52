package connections

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"strings"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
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
	run    api.Run
}

func (j *importJob) nameOf(part *importer.Part) string {
	if j.opts.name == "" || len(j.survey.Parts) == 1 {
		return j.opts.name
	}
	return j.opts.name + " (" + part.Label() + ")"
}

// apply goes on after a part has failed, and fails at the end.
func (j *importJob) apply(ctx context.Context) error {
	j.survey.Join(j.into)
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
	progress := j.f.IO.Progress(part.Title())
	out, err := part.Import(ctx, j.client, importer.Options{
		Name: j.nameOf(part), Project: j.opts.project, Into: j.into[part], Settings: j.settings, Upload: j.opts.upload, Progress: progress.Update,
		Await: func(ctx context.Context, runID string) (api.Run, error) {
			progress.Stop()
			return awaitRun(ctx, j.f, j.client, runID)
		},
	})
	progress.Stop()
	j.skipped = append(j.skipped, out.Skipped...)
	if out.Run.TriggerKind == api.TriggerRestore {
		j.printNotRestored(out.Skipped)
	} else {
		printLeftOut(j.f.IO.Err, out.Run, out.Log)
	}
	if err == nil {
		err = verdictOn(out.Run, out.Log)
	}
	switch {
	case err == nil:
		j.done = append(j.done, importedPart{out.Connection, j.into[part], out.Run})
	case out.Abandonment != nil:
		return explainAbandonment(out.Connection.ConnectionID, *out.Abandonment, err)
	case j.into[part] != nil && maps.Equal(j.into[part].Settings, out.Connection.Settings) && api.CodeOf(err) != api.CodeUnreachable:
		problem := asProblem(err)
		problem.Message += "\n" + out.Connection.ConnectionID + " keeps its records and its earlier settings."
		return problem
	}
	return err
}

func (j *importJob) printNotRestored(skipped []importer.Skip) {
	w := j.f.IO.Err
	for _, skip := range skipped[:min(len(skipped), cmdutil.NotesShown)] {
		w.Sayf("%s %s", w.Warn("skipped:"), skip.Reason)
	}
	if more := len(skipped) - cmdutil.NotesShown; more > 0 {
		w.Sayf("And %s more, which --json lists.", ui.Number(more))
	}
}

func (j *importJob) result() importResult {
	result := importResult{Connections: []api.Connection{}, Runs: []api.Run{}, Skipped: append(j.survey.Skipped(), j.skipped...), MissingParts: j.survey.MissingParts()}
	for _, conn := range j.done {
		result.Connections, result.Runs = append(result.Connections, conn.Connection), append(result.Runs, conn.run)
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
			held += fmt.Sprintf(" (%s new)", ui.Number(conn.run.RecordsNew))
		}
		w.Printf("  %s  %-*s  %s\n", conn.ConnectionID, width, conn.DisplayName, held)
		w.Printf("    %s\n", w.Faint(importer.Account(conn.run.RunCounts)))
	}
	if missing := j.survey.MissingSummary(); missing != "" {
		w.Printf("\n")
		w.Sayf("%s", w.Warn(missing))
	}
	w.Printf("\n")
	w.Next("pdppctl records list %s", j.done[0].ConnectionID)
	w.Next("pdppctl search WORD")
	if j.done[0].run.TriggerKind != api.TriggerRestore {
		w.Next("pdppctl connections verify %s", j.done[0].ConnectionID)
	}
}

// countIn writes "1 message" or "2 order items", since streams are named in the plural.
func countIn(stream api.StreamCount) string {
	name := strings.ReplaceAll(stream.Name, "_", " ")
	if stream.RecordCount == 1 && !strings.HasSuffix(name, "ies") {
		name = strings.TrimSuffix(name, "s")
	}
	return ui.Number(stream.RecordCount) + " " + name
}
