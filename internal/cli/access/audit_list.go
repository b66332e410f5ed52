package access

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newAuditListCmd(f *cmdutil.Factory) *cobra.Command {
	var filter api.AuditFilter
	var since, until timeFlag
	var pages cmdutil.PageFlags
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List changes and refusals, newest first",
		Long: `List the audit log, which outlives the connections that it speaks of. It holds
ids, codes, counts and display names, and never a secret or a record's content.

A TIME is a date (2026-03-01), an RFC 3339 time, or how long ago (2h, 7d).`,
		Example: `  pdppctl audit list --connection cin_7k2m9xq4
  pdppctl audit list --type delete --since 7d
  pdppctl audit list --status failed --all --json`,
		RunE: f.WithConnectionFilter(&filter.ConnectionID, func(ctx context.Context, c *client.Client, _ []string) error {
			filter.Since, filter.Until = since.Time, until.Time
			return cmdutil.Listing[api.AuditEvent]{
				Pages: pages,
				Fetch: func(page api.Page) (api.List[api.AuditEvent], error) {
					filter.Page = page
					return c.Audit(ctx, filter)
				},
				Columns: []ui.Column{
					{Header: "WHEN"}, {Header: "EVENT", Flex: true, Least: 34}, {Header: "TARGET"}, {Header: "OUTCOME"}, {Header: "BY", Flex: true, Least: 7, Optional: true},
				},
				Row:   auditRow,
				Note:  auditNote,
				Empty: "No events.",
			}.Print(f)
		}),
	}
	pages.AddFlags(cmd, 50)
	f.AddCompletedFlag(cmd, &filter.ConnectionID, "connection", "Only those about the connection `ID`, even a deleted one", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmd.Flags().StringVar(&filter.Type, "type", "", "Only this event `TYPE`, or words of one: delete, run")
	cmd.Flags().StringVar(&filter.Text, "search", "", "Only those with `TEXT` in their action, names or ids")
	cmd.Flags().StringVar(&filter.TraceID, "trace", "", "Only those of the request or run with the trace `ID`")
	cmd.Flags().StringVar(&filter.ClientID, "client", "", "Only those by or about the client `ID`")
	f.AddCompletedFlag(cmd, &filter.RunID, "run", "Only those about the run `ID`", cmdutil.RunIDs(""))
	cmd.Flags().StringVar(&filter.GrantID, "grant", "", "Only those about the grant `ID`")
	cmd.Flags().Var(&since, "since", "Only from `TIME` on")
	cmd.Flags().Var(&until, "until", "Only before `TIME`")
	cmdutil.AddChoiceFlag(cmd, &filter.Status, "status", "Only those with this `STATUS`", "succeeded", "failed")
	return cmd
}

func auditRow(w *ui.Writer, event api.AuditEvent) []any {
	return []any{
		ui.Ago(event.OccurredAt), event.EventType, cmp.Or(event.Data.ConnectionID, event.ObjectID, ui.None),
		w.Status(event.Status), cmp.Or(event.Data.ClientName, strings.TrimPrefix(event.Data.ActorKind, "owner_")),
	}
}

// auditNote says why a request was refused, or what it erased or read.
func auditNote(w *ui.Writer, event api.AuditEvent) ui.Styled {
	switch data := event.Data; {
	case data.FailedCount > 0:
		return "  " + w.Bad(ui.Number(data.FailedCount)+" of "+ui.Count(data.ConnectionCount, "connection")+" failed")
	case data.Error != nil:
		return "  " + w.Bad(data.Error.Code)
	case data.DeletionSummary != nil:
		return "  " + w.Faint("erased "+ui.Count(data.DeletionSummary.DeletedRecordCount, "record")+" of "+data.DisplayName)
	case event.EventType != "disclosure.served":
	case data.Operation == "get_blob":
		return "  " + w.Faint("read an attachment")
	case data.RecordCount != nil:
		return "  " + w.Faint(strings.TrimSuffix("read "+ui.Count(*data.RecordCount, "record")+" of "+event.StreamID, " of "))
	}
	return ""
}
