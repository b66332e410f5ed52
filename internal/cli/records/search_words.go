package records

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRecordsSearchCmd(f *cmdutil.Factory) *cobra.Command {
	var query api.SearchQuery
	var target string
	var pages cmdutil.PageFlags
	cmd := &cobra.Command{
		Use:   "search TEXT...",
		Short: "Find records in all connections, newest first",
		Long: `Find the records that hold every word, in any field. Case and accents are
ignored, and part of a word matches. Words in double quotes must come together.
Each result ends with what "pdppctl records get" takes to show it whole.
"pdppctl search" adds operators, and puts the best matches first.`,
		Example: `  pdppctl records search invoice march
  pdppctl records search '"board meeting"' --connection mbox
  pdppctl records search refund --all --jq '.data[].record_key'`,
		Args:              cmdutil.Positional("TEXT", "[TEXT...]"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithConnectionFilter(&target, func(ctx context.Context, c *client.Client, args []string) error {
			query.Text, query.ConnectionID = strings.Join(args, " "), target
			return listResults(ctx, f, c, api.SearchRequest{SearchQuery: query}, pages, false)
		}),
	}
	pages.AddFlags(cmd, 10)
	f.AddCompletedFlag(cmd, &target, "connection", "Only in the connection `ID`", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmd.Flags().StringVar(&query.Stream, "stream", "", "Only in the stream `NAME`")
	return cmd
}
