package connections

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsShowCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "show [ID]",
		Short: "Show a connection, its settings and what it holds",
		Example: `  pdppctl connections show cin_7k2m9xq4
  pdppctl connections show mbox --jq .record_count`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: f.WithConnection(cmdutil.AnyStatus, func(ctx context.Context, c *client.Client, args []string) error {
			conn, err := c.Connection(ctx, args[0])
			if err != nil {
				return err
			}
			return f.Print(conn, func(w *ui.Writer) {
				// Someone who has made no project need not learn that there are any.
				if projects, _ := c.Projects(ctx, api.Page{Limit: 2}); len(projects.Data) == 1 && projects.Data[0].Default && projects.Data[0].ProjectID == conn.ProjectID {
					conn.ProjectID = ""
				}
				printConnection(w, conn)
			})
		}),
	}
}

func printConnection(w *ui.Writer, conn api.Connection) {
	w.Field("connection_id", conn.ConnectionID)
	w.Field("display_name", conn.DisplayName)
	w.Field("connector", conn.ConnectorKey)
	w.Field("status", w.Status(conn.Status))
	w.Field("binding", conn.SourceBinding.Kind)
	w.Field("device_id", conn.SourceBinding.DeviceID)
	w.Field("project_id", conn.ProjectID)
	w.Field("created_at", ui.Time(conn.CreatedAt))
	w.Field("revoked_at", cmdutil.OptionalTime(conn.RevokedAt))
	w.Field("provider_outcome", conn.ProviderOutcome)
	w.Field("record_count", conn.RecordCount)
	w.Field("streams", describeStreams(conn.Streams))
	w.Field("size", ui.Bytes(conn.SizeBytes))
	if p := conn.Rewrite; p != nil {
		name := map[bool]string{true: "converting", false: "compacting"}[p.Migration]
		w.Field(name, ui.Bytes(p.DoneBytes)+" of "+ui.Bytes(p.TotalBytes))
	}
	w.Field("active_run_id", conn.ActiveRunID)
	if run := conn.LastRun; run != nil && run.RunID != conn.ActiveRunID {
		w.Printf("%s %s, %s (%s)\n", w.Faint("last_run:"), w.Status(run.Status), ui.Ago(run.StartedAt), run.RunID)
	}
	if schedule := conn.Schedule; schedule != nil {
		w.Field("schedule", "every "+ui.Duration(time.Duration(schedule.IntervalSeconds)*time.Second)+", "+schedule.EffectiveMode)
	}
	cmdutil.PrintSettings(w, conn)
	if missing := conn.MissingOriginals; missing != nil {
		w.Sayf("%s", w.Warn(missing.Message))
		w.Next("%s", missing.NextStep)
	}
}

func describeStreams(streams []api.StreamCount) string {
	parts := make([]string, len(streams))
	for i, stream := range streams {
		parts[i] = stream.Name + " (" + ui.Number(stream.RecordCount) + ")"
	}
	return strings.Join(parts, ", ")
}
