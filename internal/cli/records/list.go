package records

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type recordsListOptions struct {
	target string
	filter api.RecordFilter
	fields []string
	pages  cmdutil.PageFlags
}

func newRecordsListCmd(f *cmdutil.Factory) *cobra.Command {
	var opts recordsListOptions
	cmd := &cobra.Command{
		Use:   "list [ID]",
		Short: "List a connection's records, newest first",
		Long: `List the records of a connection, active or revoked. The table shows as much as
fits; "pdppctl records get" and --json show records whole.`,
		Example: `  pdppctl records list cin_7k2m9xq4
  pdppctl records list csv --order asc --fields values.Date,values.Amount
  pdppctl records list mbox --all --jq '.data[].data.subject'`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = cmdutil.ArgAt(args, 0)
			return runRecordsList(cmd.Context(), f, opts)
		},
	}
	opts.pages.AddFlags(cmd, 25)
	f.AddCompletedFlag(cmd, &opts.filter.Stream, "stream", "Only the stream `NAME`", cmdutil.StreamNames)
	cmd.Flags().StringSliceVar(&opts.fields, "fields", nil, "Make these `FIELDS`, with commas between, the table's columns")
	cmdutil.AddChoiceFlag(cmd, &opts.filter.Order, "order", "Sort in this `ORDER`", "desc", "asc")
	return cmd
}

func runRecordsList(ctx context.Context, f *cmdutil.Factory, opts recordsListOptions) error {
	if len(opts.fields) > 0 && f.WantsJSON() {
		return cmdutil.Usagef("--fields chooses a table's columns; to narrow JSON, use --jq.")
	}
	c, id, err := f.Connection(ctx, opts.target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	fetch := func(page api.Page) (api.List[api.Record], error) {
		opts.filter.Page = page
		list, err := c.Records(ctx, id, opts.filter)
		f.WarnOfDamage(list.Warnings)
		return list, err
	}
	if f.WantsJSON() {
		return cmdutil.PrintJSONList(f, opts.pages, fetch)
	}
	tables := &recordTables{w: f.IO.Out, streams: declaredStreams(ctx, c, id), chosen: opts.fields}
	next, err := cmdutil.EachPage(opts.pages, fetch, tables.print)
	if err == nil {
		f.NoteListEnd(tables.shown, next, "No records.")
	}
	return err
}

// declaredStreams returns nothing on failure: a table can do without.
func declaredStreams(ctx context.Context, c *client.Client, id string) []api.ConnectorStream {
	conn, err := c.Connection(ctx, id)
	if err != nil {
		return nil
	}
	connector, _ := c.Connector(ctx, conn.ConnectorKey)
	return connector.Streams
}
