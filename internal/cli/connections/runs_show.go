package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRunsShowCmd(f *cmdutil.Factory) *cobra.Command {
	var wait bool
	cmd := &cobra.Command{
		Use:   "show RUN",
		Short: "Show how a run is going, or how it went",
		Long:  "Show a run. A connection's id stands for its latest run.",
		Example: `  pdppctl runs show run_4f8d2kq7mx3a
  pdppctl runs show cin_7k2m9xq4 --wait`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.RunIDs("")),
		RunE: withRun(f, func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			var run api.Run
			var err error
			if wait {
				run, err = watchRun(ctx, f, c, id)
			} else {
				run, err = c.Run(ctx, id)
			}
			if err != nil {
				return err
			}
			if err := f.Print(run, func(w *ui.Writer) { printRun(w, run) }); err != nil {
				return err
			}
			if wait && run.Status != api.RunSucceeded {
				return cmdutil.ExitStatus(cmdutil.ExitFailed)
			}
			return nil
		}),
	}
	cmd.Flags().BoolVar(&wait, "wait", false, "Wait for it to end, and exit 1 unless it succeeded; Ctrl-C leaves it running")
	return cmd
}

func printRun(w *ui.Writer, run api.Run) {
	w.Field("run_id", run.RunID)
	w.Field("connection_id", run.ConnectionID)
	w.Field("connector", run.ConnectorKey)
	w.Field("status", w.Status(run.Status))
	if run.TerminalReason != nil {
		w.Field("terminal_reason", *run.TerminalReason)
	}
	w.Field("trigger", run.TriggerKind)
	w.Field("started_at", ui.Time(run.StartedAt))
	w.Field("duration", runDuration(run))
	printRunCounts(w, run.RunCounts)
	w.Field("trace_id", run.TraceID)
	if run.Progress != nil {
		w.Field("progress", run.Progress.Message)
	}
	w.Field("notice", run.Notice)
	if run.Failure != nil {
		w.Block("failure", describeFailure(run))
	}
	switch {
	case run.Interaction != nil:
		w.Block("question", run.Interaction.Message)
		w.Next("%s", answerCommand(run))
	case run.Failure != nil || run.SkipCount+run.NoteCount+run.RecordsRejected > 0:
		w.Next("pdppctl runs logs %s", run.RunID)
	}
}

func printRunCounts(w *ui.Writer, counts api.RunCounts) {
	w.Field("records_emitted", counts.RecordsEmitted)
	w.Field("records_changed", counts.RecordsChanged)
	for _, count := range []struct {
		name  string
		value int64
	}{
		{"records_read", counts.RecordsRead}, {"records_repeated", counts.RecordsRepeated}, {"records_new", counts.RecordsNew},
		{"attachments_new", counts.AttachmentsNew}, {"records_rejected", counts.RecordsRejected},
		{"records_blocked", counts.RecordsBlocked}, {"records_kept_out", counts.RecordsKeptOut},
		{"not_read_count", counts.NotReadCount}, {"skip_count", counts.SkipCount}, {"note_count", counts.NoteCount},
	} {
		if count.value > 0 {
			w.Field(count.name, count.value)
		}
	}
}
