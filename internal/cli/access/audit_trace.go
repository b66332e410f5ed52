package access

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newAuditTraceCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "trace ID",
		Short: "Show the events of one request, run or grant in full",
		Long: `Show related events, oldest first. ID is the id of a run or a grant, or a trace
id from "audit list --json" or from an answer's ` + api.HeaderTraceID + ` header.`,
		Example: `  pdppctl audit trace trc_5d8k2m9xq4w7h3nb
  pdppctl audit trace run_4h7c2wq9`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.RunIDs("")),
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			fetch := c.Trace
			switch kind, _, _ := strings.Cut(id, "_"); kind {
			case "grt":
				fetch = c.GrantTimeline
			case "run":
				fetch = c.RunTimeline
			}
			trace, err := fetch(ctx, id, api.Page{Limit: cmdutil.MaxPageSize})
			for err == nil && trace.NextCursor != nil {
				earlier := trace.Data
				trace, err = fetch(ctx, id, api.Page{Limit: cmdutil.MaxPageSize, Cursor: *trace.NextCursor})
				trace.Data = append(earlier, trace.Data...)
			}
			if err != nil {
				return err
			}
			trace.EventCount = len(trace.Data)
			return f.Print(trace, func(w *ui.Writer) {
				w.Field("trace_id", trace.TraceID)
				for _, event := range trace.Data {
					w.Printf("\n")
					printAuditEvent(w, event)
				}
			})
		}),
	}
}

func printAuditEvent(w *ui.Writer, event api.AuditEvent) {
	data := event.Data
	w.Field("event", w.Bold(event.EventType))
	w.Field("occurred_at", event.OccurredAt.Local().Format("2006-01-02 15:04:05.000"))
	w.Field("actor", strings.Join(strings.Fields(event.ActorType+" "+event.ActorID+" "+data.ClientName), " "))
	w.Field("operation", data.Operation)
	w.Field("target", strings.Join(strings.Fields(event.ObjectType+" "+event.ObjectID+" "+data.DisplayName), " "))
	w.Field("outcome", w.Status(event.Status))
	if data.Error != nil {
		w.Field("error", fmt.Sprintf("%s (%d)", data.Error.Code, data.Error.HTTPStatus))
	}
	w.Field("reason", data.Reason)
	if data.RecordCount != nil {
		w.Field("record_count", *data.RecordCount)
	}
	if data.DeletionSummary != nil {
		w.Field("deleted_record_count", data.DeletionSummary.DeletedRecordCount)
	}
}
