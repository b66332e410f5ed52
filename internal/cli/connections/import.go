package connections

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/walk"
	"pdpp/internal/importer"
	"pdpp/pkg/api"
)

type importOptions struct {
	paths                       []string
	name, project, into         string
	settings                    []string
	dryRun, yes, upload, update bool
}

// importResult is what import prints as JSON.
type importResult struct {
	Connections []api.Connection `json:"connections"`
	Skipped     []importer.Skip  `json:"skipped"`
	Found       []foundPart      `json:"found"`
	// Runs has the run of each of Connections, with its counts.
	Runs []api.Run `json:"runs"`
	// MissingParts names the archives that a Takeout lacks.
	MissingParts []string `json:"missing_parts"`
}

type foundPart struct {
	Kind      string   `json:"kind"`
	Name      string   `json:"name"`
	Files     []string `json:"files"`
	SizeBytes int64    `json:"size_bytes"`
}

func newImportCmd(f *cmdutil.Factory) *cobra.Command {
	var opts importOptions
	cmd := &cobra.Command{
		Use:     "import PATH...",
		Short:   "Import a Takeout, a statement, a mailbox or an export",
		GroupID: cmdutil.GroupFirst,
		Long: `Look through files, folders and archives (zip, tar, tgz, gz), show what they
hold, and make one connection for each kind of data:

  mail          mbox, Maildir, .eml, Apple Mail, Outlook .msg and .pst
  calendars     iCalendar
  contacts      vCard
  transactions  OFX, QFX, QIF, CAMT.053, MT940
  tables        CSV, TSV, xlsx
  orders        Amazon's order history
  exports       what "pdppctl connections export" saved, with its attachments

Files are told by their content, and never changed. Whatever is not read is
named, and so is a missing part of a Takeout. Importing the same path again adds
to its connection, and --update adds a newer export to the connections that an
older one made; neither makes duplicates. If you may not name paths on the
daemon's machine, the files are uploaded. The exit code is 1 if any part failed.`,
		Example: `  pdppctl import ~/Downloads/takeout-*.zip
    pdppctl import ~/Downloads/takeout-202604*.zip --update
pdppctl import statement-april.ofx --into cin_7k2m9xq4
  pdppctl import ~/Downloads --dry-run
  pdppctl import mail.ndjson --yes --jq '.connections[0].connection_id'`,
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.paths = args
			return runImport(cmd.Context(), f, opts)
		},
	}
	cmd.Flags().StringVar(&opts.name, "name", "", "Call the connection `NAME`; several get their kind after it")
	f.AddCompletedFlag(cmd, &opts.project, "project", "Put new connections in this `PROJECT`, by id or name", cmdutil.ProjectNames)
	f.AddCompletedFlag(cmd, &opts.into, "into", "Add to the connection `ID`", cmdutil.ConnectionIDs(api.StatusActive))
	cmd.Flags().StringArrayVar(&opts.settings, "set", nil, "Give the setting `NAME=VALUE`, such as attachments=false (repeatable)")
	cmd.Flags().BoolVar(&opts.dryRun, "dry-run", false, "Only show what is there")
	cmd.Flags().BoolVar(&opts.yes, "yes", false, "Import all of it without asking")
	cmd.Flags().BoolVar(&opts.upload, "upload", false, "Send copies of the files, as for a daemon on another machine")
	cmd.Flags().BoolVar(&opts.update, "update", false, "Add to the connections that an older export made")
	cmd.MarkFlagsMutuallyExclusive("update", "into")
	cmd.MarkFlagsMutuallyExclusive("update", "name")
	cmd.MarkFlagsMutuallyExclusive("into", "name")
	cmd.MarkFlagsMutuallyExclusive("into", "project")
	return cmd
}

func runImport(ctx context.Context, f *cmdutil.Factory, opts importOptions) error {
	job := &importJob{f: f, opts: opts, settings: map[string]string{}, into: map[*importer.Part]*api.Connection{}}
	for _, pair := range opts.settings {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "path" || name == "leave_out" {
			return cmdutil.Usagef("--set takes NAME=VALUE, for a setting other than path and leave_out.")
		}
		job.settings[name] = value
	}
	var err error
	if job.survey, err = surveyPaths(ctx, f, opts.paths); err != nil {
		return err
	}
	defer job.survey.Close()
	if opts.into != "" {
		if err := job.keepWhatFits(ctx); err != nil {
			return err
		}
	}
	if opts.dryRun {
		return f.Print(job.result(), func(w *ui.Writer) {
			printSurvey(w, job.survey)
			w.Printf("\nNothing was imported. To go ahead, leave out --dry-run.\n")
		})
	}
	if !f.WantsJSON() || !opts.yes {
		printSurvey(f.IO.Err, job.survey)
		f.IO.Err.Printf("\n")
	}
	if missing := job.survey.MissingSummary(); missing != "" && f.WantsJSON() && opts.yes {
		f.Warnf("%s", missing)
	}
	if !opts.yes && !f.IO.CanPrompt() {
		return api.Errorf(api.CodeConfirmationRequired, "There is no terminal to ask on, so nothing was imported. Pass --yes.")
	}
	if err := job.decide(ctx); err != nil {
		return err
	}
	return job.apply(ctx)
}

// distinctPaths makes paths absolute, and requires that they exist.
func distinctPaths(given []string) ([]string, error) {
	var paths []string
	for _, path := range given {
		absolute, err := filepath.Abs(cmdutil.ExpandTilde(path))
		if err != nil || path == "" {
			return nil, cmdutil.Usagef("%q is not a path.", path)
		}
		if _, err := os.Stat(absolute); errors.Is(err, fs.ErrNotExist) {
			return nil, api.Errorf(api.Code(walk.NotFound), "%s does not exist: no such file or folder.", absolute)
		}
		paths = append(paths, absolute)
	}
	// A file is read once, however often it is named.
	var distinct []string
	for _, path := range paths {
		within := func(other string) bool {
			return strings.HasPrefix(path, other+"/") && !strings.Contains(path[len(other):], "/.")
		}
		if !slices.Contains(distinct, path) && !slices.ContainsFunc(paths, within) {
			distinct = append(distinct, path)
		}
	}
	return distinct, nil
}

func surveyPaths(ctx context.Context, f *cmdutil.Factory, given []string) (*importer.Survey, error) {
	distinct, err := distinctPaths(given)
	if err != nil {
		return nil, err
	}
	var bounds walk.Bounds
	if dir, err := f.Home(); err == nil {
		bounds = walk.PassingOver(string(dir), dir.Keys())
	}
	progress := f.IO.Progress("Looking")
	defer progress.Stop()
	survey := importer.NewSurvey("", bounds)
	survey.Seen = func(files int) { progress.Update("Looking: "+ui.Count(files, "file"), 0, 0) }
	err = survey.AddPaths(ctx, distinct)
	if err == nil {
		err = survey.Finish()
	}
	if err != nil {
		return nil, errors.Join(err, survey.Close())
	}
	return survey, nil
}

func describePart(part *importer.Part) string {
	if files := len(part.Files()); files > 1 {
		return fmt.Sprintf("%s in %s (%s)", ui.Count(files, "file"), part.Place(), ui.Bytes(part.Bytes))
	}
	return fmt.Sprintf("%s (%s)", part.Place(), ui.Bytes(part.Bytes))
}

func printSurvey(w *ui.Writer, survey *importer.Survey) {
	const mostUnread = 25
	w.Printf("%s\n", w.Bold("Found"))
	width := 0
	for _, part := range survey.Parts {
		width = max(width, len(part.Title()))
	}
	for _, part := range survey.Parts {
		w.Printf("  %-*s  %s\n", width, part.Title(), describePart(part))
	}
	if missing := survey.MissingSummary(); missing != "" {
		w.Printf("\n%s\n", w.Warn("Missing"))
		w.Bullet(missing)
	}
	unread := survey.UnreadSummary()
	if len(unread) > 0 {
		w.Printf("\n%s\n", w.Bold("Not read"))
	}
	for _, sentence := range unread[:min(len(unread), mostUnread)] {
		w.Bullet(sentence)
	}
	if len(unread) > mostUnread {
		w.Bullet(fmt.Sprintf("and %s more; --dry-run --json names every file", ui.Number(len(unread)-mostUnread)))
	}
}
