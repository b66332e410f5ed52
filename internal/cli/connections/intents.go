package connections

import (
	"cmp"
	"context"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newIntentsListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the recent intents",
		Example: "  pdppctl intents list",
		RunE: cmdutil.ListAll(f, (*client.Client).Intents, cmdutil.Listing[api.Intent]{
			Columns: []ui.Column{
				{Header: "ID"}, {Header: "CONNECTOR", Flex: true}, {Header: "STATUS"}, {Header: "STEP"},
				{Header: "CONNECTION", Optional: true}, {Header: "CREATED", Optional: true},
			},
			Row: func(w *ui.Writer, intent api.Intent) []any {
				return []any{
					intent.IntentID, cmp.Or(intent.ConnectorKey, ui.None), w.Status(intent.Status), intent.NextStep.Kind,
					cmp.Or(intent.ConnectionID, ui.None), ui.Ago(intent.CreatedAt),
				}
			},
			Empty: `No intents. Make one with "pdppctl intents create CONNECTOR".`,
		}),
	}
}

func pendingIntentIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Intents(ctx, api.Page{})
	pending := slices.DeleteFunc(list.Data, func(intent api.Intent) bool { return intent.Status != api.IntentPending })
	return cmdutil.Suggestions(pending, func(intent api.Intent) (string, string) { return intent.IntentID, intent.ConnectorKey })
}

func newIntentsShowCmd(f *cmdutil.Factory) *cobra.Command {
	var wait bool
	cmd := &cobra.Command{
		Use:   "show ID",
		Short: "Show an intent, and the connection that came of it",
		Example: `  pdppctl intents show int_9c3vx7kd
  pdppctl intents show int_9c3vx7kd --wait --jq .connection_id`,
		ValidArgsFunction: f.CompleteArgs(pendingIntentIDs),
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			intent, err := c.Intent(ctx, id)
			if err == nil && wait {
				if intent, err = awaitIntent(ctx, c, id); err == nil && intent.Status != api.IntentCompleted {
					err = intentFailure(intent)
				}
			}
			if err != nil {
				return err
			}
			return f.Print(intent, func(w *ui.Writer) { printIntent(w, intent) })
		}),
	}
	cmd.Flags().BoolVar(&wait, "wait", false, "Wait for the owner, and fail unless the intent is completed")
	return cmd
}

func printIntent(w *ui.Writer, intent api.Intent) {
	step := intent.NextStep
	w.Field("intent_id", intent.IntentID)
	w.Field("connector", intent.ConnectorKey)
	w.Field("display_name", intent.DisplayName)
	w.Field("status", w.Status(intent.Status))
	w.Field("connection_id", intent.ConnectionID)
	cmdutil.PrintSettings(w, api.Connection{Settings: intent.Settings, SecretNames: intent.SecretNames})
	switch intent.Status {
	case api.IntentCompleted:
		w.Next("pdppctl connections show %s", intent.ConnectionID)
	case api.IntentFailed:
		cmdutil.Explain(w, "", intent.Failure)
	case api.IntentPending, api.IntentBlocked:
		w.Field("next_step", step.Kind)
		w.Field("url", step.URL)
		w.Field("enrollment_code", step.EnrollmentCode)
		w.Field("enroll_endpoint", step.EnrollEndpoint)
		if intent.Status == api.IntentPending {
			w.Field("expires_at", ui.Time(intent.ExpiresAt))
		}
		w.Sayf("%s", step.Reason)
		w.Next("%s", cmp.Or(step.Command, "pdppctl intents show "+intent.IntentID+" --wait"))
	}
}

func newIntentsCancelCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "cancel ID",
		Short:             "Make a pending intent's URL or code useless",
		Example:           "  pdppctl intents cancel int_9c3vx7kd",
		ValidArgsFunction: f.CompleteArgs(pendingIntentIDs),
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).CancelIntent, func(w *ui.Writer, intent api.Intent) {
			w.Field("outcome", w.Good(intent.Status))
			w.Field("intent_id", intent.IntentID)
		}))),
	}
}
