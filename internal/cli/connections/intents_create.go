package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newIntentsCreateCmd(f *cmdutil.Factory) *cobra.Command {
	var (
		request api.NewIntent
		values  cmdutil.ValueFlags
	)
	cmd := &cobra.Command{
		Use:   "create CONNECTOR",
		Short: "Get the step by which the owner connects a source",
		Long: `Ask for a connection without holding its credential or file. The answer is what
the owner does next: open a URL, enter a secret, supply a file, enrol a
collector, or log in through a browser. No connection exists until they have.`,
		Example: `  pdppctl intents create imap --name "Work mail" --set host=imap.example.com
  pdppctl intents create mbox --jq .next_step.url`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectorKeys),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.ConnectorID = args[0]
			return runIntentsCreate(cmd.Context(), f, request, &values)
		},
	}
	values.AddFlags(cmd)
	cmd.Flags().StringVar(&request.DisplayName, "name", "", "Call the connection `NAME`")
	f.AddCompletedFlag(cmd, &request.Project, "project", "Put it in this `PROJECT`, by id or name", cmdutil.ProjectNames)
	f.AddCompletedFlag(cmd, &request.AuthConfigID, "auth-config", "Sign in with the auth config `ID`", cmdutil.AuthConfigIDs)
	return cmd
}

func runIntentsCreate(ctx context.Context, f *cmdutil.Factory, request api.NewIntent, values *cmdutil.ValueFlags) (err error) {
	if request.Settings, request.Secrets, err = values.Resolve(); err != nil {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	// An unknown connector is the intent's to report.
	connector, _ := c.Connector(ctx, request.ConnectorID)
	if err := (cmdutil.Inputs{Declared: connector.Inputs, Settings: request.Settings, Secrets: request.Secrets}).Check(); err != nil {
		return err
	}
	intent, err := c.CreateIntent(ctx, request)
	if err != nil {
		return err
	}
	return f.Print(intent, func(w *ui.Writer) {
		w.Field("outcome", w.Status(intent.Status))
		printIntent(w, intent)
	})
}
