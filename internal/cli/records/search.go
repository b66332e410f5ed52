package records

import (
	"cmp"
	"context"
	"strings"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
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
Each result ends with what "pdppctl records get" takes to show it whole.`,
		Example: `  pdppctl records search invoice march
  pdppctl records search '"board meeting"' --connection mbox
  pdppctl records search refund --all --jq '.data[].record_key'`,
		Args:              cmdutil.Positional("TEXT", "[TEXT...]"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: f.WithConnectionFilter(&target, func(ctx context.Context, c *client.Client, args []string) error {
			id := target
			query.Text = strings.Join(args, " ")
			query.ConnectionID = id
			fetch := func(page api.Page) (api.List[api.SearchResult], error) {
				progress := f.IO.Progress("Searching")
				defer progress.Stop()
				query.Page = page
				found, err := c.Search(ctx, query)
				return found.List, err
			}
			if f.WantsJSON() {
				return cmdutil.PrintJSONList(f, pages, fetch)
			}
			shown := 0
			next, err := cmdutil.EachPage(pages, fetch, func(results []api.SearchResult) error {
				for _, result := range results {
					if shown++; shown > 1 {
						f.IO.Out.Printf("\n")
					}
					printSearchResult(f.IO.Out, result)
				}
				return f.IO.Out.Failure()
			})
			if err == nil {
				f.NoteListEnd(shown, next, "No records match.")
			}
			return err
		}),
	}
	pages.AddFlags(cmd, 10)
	f.AddCompletedFlag(cmd, &target, "connection", "Only in the connection `ID`", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmd.Flags().StringVar(&query.Stream, "stream", "", "Only in the stream `NAME`")
	return cmd
}

// printSearchResult gives a result lines of its own: in a table, the ids would
// leave no room for the text.
func printSearchResult(w *ui.Writer, result api.SearchResult) {
	fit := func(text string, room int) string { return ansi.Truncate(ui.Clean(text), max(room, 20), "…") }
	origin := fit(result.DisplayName, 24)
	if result.OccurredAt != nil {
		origin += ", " + ui.Time(*result.OccurredAt)
	}
	w.Printf("%s  %s\n", w.Bold(fit(cmp.Or(result.Title, result.Stream), w.Width()-ansi.StringWidth(origin)-2)), w.Faint(origin))
	if result.From != "" && result.Snippet.Text != result.From {
		w.Printf("  %s\n", fit("from: "+result.From, w.Width()-2))
	}
	if result.Snippet.Text != result.Title {
		w.Printf("  %s\n", fit(result.Snippet.Field+": "+result.Snippet.Text, w.Width()-2))
	}
	w.Printf("  %s\n", w.Faint(result.ConnectionID+" "+ui.Quote(result.Stream)+" "+ui.Quote(result.RecordKey)))
}
