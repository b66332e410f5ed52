package connections

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type runsListOptions struct {
	filter api.RunFilter
	pages  cmdutil.PageFlags
}

func newRunsListCmd(f *cmdutil.Factory) *cobra.Command {
	var opts runsListOptions
	cmd := &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List runs, newest first",
		Example: `  pdppctl runs list
  pdppctl runs list --connection cin_7k2m9xq4 --status failed`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runRunsList(cmd.Context(), f, opts) },
	}
	opts.pages.AddFlags(cmd, 25)
	cmd.Flags().StringVar(&opts.filter.ConnectionID, "connection", "", "Only those of the connection `ID`")
	cmdutil.AddChoiceFlag(cmd, &opts.filter.Status, "status", "Only those with this `STATUS`", api.RunActive, api.RunSucceeded, api.RunFailed, api.RunCancelled)
	f.CompleteFlag(cmd, "connection", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	return cmd
}

func runRunsList(ctx context.Context, f *cmdutil.Factory, opts runsListOptions) error {
	c, id, err := f.OptionalConnection(ctx, opts.filter.ConnectionID)
	if err != nil {
		return err
	}
	return cmdutil.Listing[api.Run]{
		Pages: opts.pages,
		Fetch: func(page api.Page) (api.List[api.Run], error) {
			return c.Runs(ctx, api.RunFilter{ConnectionID: id, Status: opts.filter.Status, Page: page})
		},
		Columns: []ui.Column{
			{Header: "RUN"}, {Header: "CONNECTION"}, {Header: "STATUS"}, {Header: "RECORDS", Right: true},
			{Header: "STARTED", Optional: true}, {Header: "TOOK", Right: true, Optional: true}, {Header: "CONNECTOR", Flex: true, Optional: true},
		},
		Row: func(w *ui.Writer, run api.Run) []any {
			return []any{run.RunID, run.ConnectionID, w.Status(run.Status), ui.Number(run.RecordsEmitted), ui.Ago(run.StartedAt), runDuration(run), run.ConnectorKey}
		},
		Empty: "No runs.",
	}.Print(f)
}

func runDuration(run api.Run) string {
	if run.CompletedAt == nil {
		return ui.Duration(time.Since(run.StartedAt))
	}
	return ui.Duration(run.CompletedAt.Sub(run.StartedAt))
}
