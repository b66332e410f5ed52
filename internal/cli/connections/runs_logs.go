package connections

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRunsLogsCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "logs RUN",
		Short:             "Show a run's skips, rejected records and messages",
		Long:              "Show what a run had to say. A connection's id stands for its latest run.",
		Example:           "  pdppctl runs logs run_4f8d2kq7mx3a",
		ValidArgsFunction: f.CompleteArgs(cmdutil.RunIDs("")),
		RunE: withRun(f, func(ctx context.Context, c *client.Client, args []string) error {
			log, err := c.RunLog(ctx, args[0])
			if err != nil {
				return err
			}
			return f.Print(log, func(w *ui.Writer) {
				for _, entry := range log.Data {
					printLogEntry(w, entry)
				}
				f.NoteListEnd(len(log.Data), "", "The run left no messages.")
			})
		}),
	}
}

func printLogEntry(w *ui.Writer, entry api.RunLogEntry) {
	label := entry.Kind
	for _, detail := range []string{entry.Stream, entry.Reason} {
		if detail != "" {
			label += " " + detail
		}
	}
	for _, line := range ui.CleanLines(entry.Message) {
		w.Printf("%s %s %s\n", w.Faint(entry.Time.Local().Format(time.TimeOnly)), w.Warn(label+":"), line)
	}
}
