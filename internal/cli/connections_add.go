package cli

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type addOptions struct {
	request api.NewConnection
	values  valueFlags
	noRun   bool
	noWait  bool
}

// addedConnection is a new connection and its first run, if it had one.
type addedConnection struct {
	api.Connection
	RunID string `json:"run_id,omitempty"`
}

func newConnectionsAddCmd(f *Factory) *cobra.Command {
	var opts addOptions
	cmd := &cobra.Command{
		Use:   "add [CONNECTOR]",
		Short: "Connect a source and collect from it",
		Long: `Make a connection, run its first collection and wait for it. On a terminal,
whatever the connector needs and was not given is asked for; "pdppctl connectors
show KEY" lists it all.

If the first run fails before it stores anything, the connection is removed.`,
		Example: `  pdppctl connections add mbox --set path=~/Takeout/Mail --name "Old Gmail"
  pdppctl connections add csv --set path=statement.csv --jq .connection_id
  pdppctl connections add imap --set host=imap.example.com --set username=me \
      --secret password=env:IMAP_PASSWORD`,
		Args:              positional("[CONNECTOR]"),
		ValidArgsFunction: f.completeArgs(connectorKeys),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.request.ConnectorID = argAt(args, 0)
			return runConnectionsAdd(cmd.Context(), f, &opts)
		},
	}
	opts.values.addFlags(cmd)
	cmd.Flags().StringVar(&opts.request.DisplayName, "name", "", "Call the connection `NAME`")
	cmd.Flags().StringVar(&opts.request.Project, "project", "", "Put it in this `PROJECT`, by id or name")
	cmd.Flags().StringVar(&opts.request.AuthConfigID, "auth-config", "", "Sign in with the auth config `ID`")
	cmd.Flags().BoolVar(&opts.noRun, "no-run", false, "Do not collect yet")
	cmd.Flags().BoolVar(&opts.noWait, "no-wait", false, "Start collecting and return at once")
	return cmd
}

func runConnectionsAdd(ctx context.Context, f *Factory, opts *addOptions) (err error) {
	if opts.request.ConnectorID == "" && !f.IO.CanPrompt() {
		return usagef(`CONNECTOR is missing; "pdppctl connectors list" shows them.`)
	}
	if opts.request.Settings, opts.request.Secrets, err = opts.values.resolve(); err != nil {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	connector, err := chooseConnector(ctx, f.IO, c, opts.request.ConnectorID)
	if err != nil {
		return err
	}
	opts.request.ConnectorID = connector.ConnectorKey
	in := inputs{declared: connector.Inputs, settings: opts.request.Settings, secrets: opts.request.Secrets, mustExist: !opts.noRun}
	if err := in.check(); err != nil {
		return err
	}
	// An auth config may supply what is missing, which only the daemon knows.
	if f.IO.CanPrompt() && opts.request.AuthConfigID == "" {
		if err := in.askForMissing(ctx, f.IO); err != nil {
			return err
		}
	}
	conn, err := createConnection(ctx, f, c, connector, opts)
	if err != nil {
		return err
	}
	added := addedConnection{Connection: conn}
	if !opts.noRun && !connector.IngestOnly {
		if added, err = firstRun(ctx, f, c, conn, opts.noWait); err != nil {
			return err
		}
	}
	return f.Print(added, func(w *ui.Writer) { printAdded(w, added, connector) })
}

func chooseConnector(ctx context.Context, streams *ui.Streams, c *client.Client, key string) (api.Connector, error) {
	if key == "" {
		list, err := collect(everything, func(page api.Page) (api.List[api.Connector], error) { return c.Connectors(ctx, page) })
		if err != nil {
			return api.Connector{}, err
		}
		choices := make([]ui.Choice, len(list.Data))
		for i, connector := range list.Data {
			choices[i] = ui.Choice{Label: connector.DisplayName + " (" + connector.ConnectorKey + ")", Value: connector.ConnectorKey}
		}
		if key, err = streams.Pick(ctx, "What kind of source?", choices); err != nil {
			return api.Connector{}, err
		}
	}
	return c.Connector(ctx, key)
}

// createConnection makes the connection that opts.request describes. It sees
// the request through, since an interrupted one could leave a connection that
// nobody was told of.
func createConnection(ctx context.Context, _ *Factory, c *client.Client, _ api.Connector, opts *addOptions) (api.Connection, error) {
	return c.AddConnection(context.WithoutCancel(ctx), opts.request)
}

func firstRun(ctx context.Context, f *Factory, c *client.Client, conn api.Connection, noWait bool) (addedConnection, error) {
	steady := context.WithoutCancel(ctx)
	started, err := c.StartRun(steady, conn.ConnectionID, api.RunOptions{})
	if err == nil && !noWait {
		_, err = followRun(ctx, f, c, started.RunID)
	}
	if err != nil {
		return addedConnection{}, abandonIfEmpty(steady, c, conn.ConnectionID, err)
	}
	conn, err = c.Connection(steady, conn.ConnectionID)
	return addedConnection{Connection: conn, RunID: started.RunID}, err
}

// abandonIfEmpty deletes a connection whose first run left nothing, and adds
// what became of it to the run's failure.
func abandonIfEmpty(ctx context.Context, c *client.Client, id string, cause error) error {
	problem, ok := errors.AsType[*api.Error](cause)
	if !ok {
		problem = failf("%s", sentence(cause.Error()))
	}
	plan, err := c.DeletePreview(ctx, id)
	if err == nil && plan.RecordCount == 0 && plan.Status == api.StatusActive {
		if _, err = c.DeleteConnection(ctx, id, api.DeleteOptions{IfDataVersion: plan.DataVersion}); err == nil {
			problem.Message += "\nNothing was stored, so no connection was added."
			problem.ConnectionID, problem.RunID, problem.NextStep = "", "", ""
			return problem
		}
	}
	switch {
	case api.CodeOf(err) == api.CodeConnectionNotFound:
		return problem
	case err != nil:
		problem.Message += "\nThe connection " + id + " was added, and may be empty."
		problem.NextStep = "pdppctl connections show " + id
	default:
		problem.Message += "\nThe connection " + id + " was kept, with " + ui.Count(plan.RecordCount, "record") + "."
		problem.NextStep = "pdppctl connections run " + id
	}
	problem.ConnectionID = id
	return problem
}

func printAdded(w *ui.Writer, added addedConnection, connector api.Connector) {
	w.Field("outcome", w.Good("added"))
	w.Field("connection_id", added.ConnectionID)
	w.Field("display_name", added.DisplayName)
	w.Field("record_count", added.RecordCount)
	w.Field("run_id", added.RunID)
	switch {
	case connector.IngestOnly && len(connector.Streams) > 0:
		w.Next("pdppctl records ingest %s %s FILE", added.ConnectionID, ui.Quote(connector.Streams[0].Name))
	case added.RunID == "":
		w.Next("pdppctl connections run %s", added.ConnectionID)
	case added.ActiveRunID != "":
		w.Next("pdppctl runs show %s --wait", added.RunID)
	default:
		w.Next("pdppctl records list %s", added.ConnectionID)
	}
}
