package records

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRecordsExportCmd(f *cmdutil.Factory) *cobra.Command {
	var opts export.Options
	var request api.ExportRequest
	cmd := &cobra.Command{
		Use:   "export QUERY... --to TARGET",
		Short: "Save what a search finds, in all connections",
		Long: `Save every record that "pdppctl search QUERY" finds. The target's name decides
the format:

` + export.FormatsHelp + `

With --format files, filename: also chooses among a message's attachments.
Records that the format has no place for are counted and left out, and so are
those that the query cannot judge, such as one with no date.`,
		Example: `  pdppctl records export from:ines before:2020 --to ines.mbox
  pdppctl records export from:billing filename:pdf --to Bills --format files
  pdppctl records export boiler -newsletter --to boiler.zip`,
		Args:              cmdutil.Positional("QUERY", "[QUERY...]"),
		ValidArgsFunction: completeOperators,
		RunE: f.WithConnectionFilter(&request.ConnectionID, func(ctx context.Context, c *client.Client, args []string) error {
			target, err := opts.Target(f)
			if err != nil {
				return err
			}
			request.Query, request.TimeZone = joinQuery(args), wallclock.ZoneName()
			if strings.TrimSpace(request.Query) == "" {
				return cmdutil.Usagef(`The query is empty. To save a whole connection, use "pdppctl connections export".`)
			}
			_, err = querylang.Parse(request.Query, time.Local)
			if fault, located := errors.AsType[*querylang.SyntaxError](err); located {
				return pointAt(fault, request.Query)
			}
			return export.Run(ctx, f, c, target, request)
		}),
	}
	opts.AddFlags(cmd)
	f.AddCompletedFlag(cmd, &request.ConnectionID, "connection", "Only in the connection `ID`", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmd.Flags().StringVar(&request.Stream, "stream", "", "Only in the stream `NAME`")
	return cmd
}
