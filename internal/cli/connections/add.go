package connections

import (
	"cmp"
	"context"
	"errors"
	"regexp"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/importer"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type addOptions struct {
	request   api.NewConnection
	values    cmdutil.ValueFlags
	path      string
	intentID  string
	noBrowser bool
	noRun     bool
	noWait    bool
}

// addedConnection is a new connection and its first run, if it had one.
type addedConnection struct {
	api.Connection
	RunID string `json:"run_id,omitempty"`
}

func newConnectionsAddCmd(f *cmdutil.Factory) *cobra.Command {
	var opts addOptions
	cmd := &cobra.Command{
		Use:   "add [CONNECTOR] [PATH]",
		Short: "Connect a source and collect from it",
		Long: `Make a connection, run its first collection and wait for it. On a terminal,
whatever the connector needs and was not given is asked for; "pdppctl connectors
show KEY" lists it all. PATH is the file or folder that holds your data.

With an OAuth auth config, you sign in through a browser first. --no-wait then
prints the intent, with its URL, and collects nothing.

If the first run fails before it stores anything, the connection is removed,
unless it signed in with OAuth.`,
		Example: `  pdppctl connections add mbox --set path=~/Takeout/Mail --name "Old Gmail"
  pdppctl connections add csv --set path=statement.csv --jq .connection_id
  pdppctl connections add imap --set host=imap.example.com --set username=me \
      --secret password=env:IMAP_PASSWORD
  pdppctl connections add github --auth-config ac_4h7q2wnx`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectorKeys, nil),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.request.ConnectorID, opts.path = cmdutil.ArgAt(args, 0), cmdutil.ArgAt(args, 1)
			return runConnectionsAdd(cmd.Context(), f, &opts)
		},
	}
	opts.values.AddFlags(cmd)
	cmd.Flags().StringVar(&opts.request.DisplayName, "name", "", "Call the connection `NAME`")
	f.AddCompletedFlag(cmd, &opts.request.Project, "project", "Put it in this `PROJECT`, by id or name", cmdutil.ProjectNames)
	f.AddCompletedFlag(cmd, &opts.request.AuthConfigID, "auth-config", "Sign in with the auth config `ID`", cmdutil.AuthConfigIDs)
	cmd.Flags().BoolVar(&opts.noRun, "no-run", false, "Do not collect yet")
	cmd.Flags().BoolVar(&opts.noWait, "no-wait", false, "Start collecting and return at once")
	cmd.Flags().BoolVar(&opts.noBrowser, "no-browser", false, "Print the sign-in URL without opening it")
	f.AddCompletedFlag(cmd, &opts.intentID, "intent", "Complete the intent `ID`", pendingIntentIDs)
	return cmd
}

func runConnectionsAdd(ctx context.Context, f *cmdutil.Factory, opts *addOptions) (err error) {
	if opts.request.ConnectorID == "" && opts.intentID == "" && !f.IO.CanPrompt() {
		return cmdutil.Usagef(`CONNECTOR is missing; "pdppctl connectors list" shows them.`)
	}
	if opts.request.Settings, opts.request.Secrets, err = opts.values.Resolve(); err != nil {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	var held api.Intent
	if opts.intentID != "" {
		if held, err = takeUpIntent(ctx, f, c, opts); err != nil {
			return err
		}
	}
	connector, err := chooseConnector(ctx, f.IO, c, opts.request.ConnectorID)
	if err != nil {
		return err
	}
	opts.request.ConnectorID = connector.ConnectorKey
	conn, signedIn, err := createConnection(ctx, f, c, connector, held, opts)
	if err != nil || conn.ConnectionID == "" {
		return err
	}
	added := addedConnection{Connection: conn}
	if !opts.noRun && !connector.IngestOnly {
		if added, err = firstRun(ctx, f, c, conn, opts.noWait); err != nil && signedIn {
			return keptAfter(conn.ConnectionID, err)
		} else if err != nil {
			return abandonIfEmpty(context.WithoutCancel(ctx), c, conn.ConnectionID, err)
		}
	}
	if added.RunID != "" && added.ActiveRunID == "" && added.RecordCount == 0 {
		warnOfNothing(f, added.Connection, connector)
	}
	return f.Print(added, func(w *ui.Writer) { printAdded(w, added, connector) })
}

// warnOfNothing speaks for connectors that report success when they find no input.
func warnOfNothing(f *cmdutil.Factory, conn api.Connection, connector api.Connector) {
	const nothing = "The first run collected nothing."
	given := cmdutil.Inputs{Settings: conn.Settings}
	for _, input := range connector.Inputs {
		if input.Source && !given.Has(input) {
			f.Warnf(`%s Say where your data is with "pdppctl connections set %s %s".`, nothing, conn.ConnectionID, inputFlag(input))
			return
		}
	}
	f.Warnf(`%s If you expected records, compare the settings with "pdppctl connectors show %s".`, nothing, connector.ConnectorKey)
}

func chooseConnector(ctx context.Context, streams *ui.Streams, c *client.Client, key string) (api.Connector, error) {
	if key == "" {
		list, err := cmdutil.Collect(cmdutil.Everything, func(page api.Page) (api.List[api.Connector], error) { return c.Connectors(ctx, page) })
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

// createConnection makes the connection that opts describes. It sees the
// request through, since an interrupted one could leave a connection that
// nobody was told of.
func createConnection(ctx context.Context, f *cmdutil.Factory, c *client.Client, connector api.Connector, held api.Intent, opts *addOptions) (conn api.Connection, signedIn bool, err error) {
	in := cmdutil.Inputs{Declared: connector.Inputs, Settings: opts.request.Settings, Secrets: opts.request.Secrets, MustExist: !opts.noRun}
	if err := cmp.Or(in.TakePath(opts.path), in.Check()); err != nil {
		return conn, false, err
	}
	in.WarnOfSlips(f, connector)
	if opts.intentID == "" {
		if cmdutil.IsMail(connector) && f.IO.CanPrompt() {
			if err := askForMailAccount(ctx, f, in, opts.request); err != nil {
				return conn, false, err
			}
		}
		if signedIn, err = signsIn(ctx, c, connector, opts.request); err != nil {
			return conn, false, err
		}
	}
	if signedIn {
		conn, err = addBySigningIn(ctx, f, c, opts)
		return conn, true, err
	}
	in.Declared = stillNeeded(connector, held)
	if f.IO.CanPrompt() {
		if err := in.AskForMissing(ctx, f.IO); err != nil {
			return conn, false, err
		}
	}
	if opts.intentID != "" {
		conn, err = c.CompleteIntent(context.WithoutCancel(ctx), opts.intentID, opts.request)
	} else {
		conn, err = c.AddConnection(context.WithoutCancel(ctx), opts.request)
	}
	return conn, false, err
}

func firstRun(ctx context.Context, f *cmdutil.Factory, c *client.Client, conn api.Connection, noWait bool) (addedConnection, error) {
	steady := context.WithoutCancel(ctx)
	started, err := c.StartRun(steady, conn.ConnectionID, api.RunOptions{})
	if err == nil && !noWait {
		_, err = followRun(ctx, f, c, started.RunID)
	}
	if err != nil {
		return addedConnection{}, err
	}
	conn, err = c.Connection(steady, conn.ConnectionID)
	return addedConnection{Connection: conn, RunID: started.RunID}, err
}

func asProblem(cause error) *api.Error {
	if problem, ok := errors.AsType[*api.Error](cause); ok {
		return problem
	}
	return cmdutil.Failf("%s", cmdutil.Sentence(cause.Error()))
}

// abandonIfEmpty deletes a connection whose first run left nothing, and adds
// what became of it to the run's failure.
func abandonIfEmpty(ctx context.Context, c *client.Client, id string, cause error) error {
	return explainAbandonment(id, importer.Abandon(ctx, c, id), cause)
}

func explainAbandonment(id string, left importer.Abandonment, cause error) error {
	problem := asProblem(cause)
	switch {
	case left.Removed:
		advice := regexp.MustCompile(logAdvice)
		crashed := advice.MatchString(problem.Message)
		problem.Message = advice.ReplaceAllString(problem.Message, "") + "\nNothing was stored, so no connection was added."
		problem.ConnectionID, problem.RunID, problem.NextStep = "", "", ""
		if crashed {
			problem.NextStep = "To keep the whole log, add it with --no-run and then run it."
		}
		return problem
	case api.CodeOf(left.Err) == api.CodeConnectionNotFound:
		return problem
	case left.Err != nil:
		problem.Message += "\nThe connection " + id + " was added, and may be empty."
		problem.NextStep = "pdppctl connections show " + id
	default:
		problem.Message += "\nThe connection " + id + " was kept, with " + ui.Count(left.Records, "record") + "."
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
