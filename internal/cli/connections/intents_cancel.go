package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
)

func newIntentsCancelCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "cancel ID",
		Short:             "Make a pending intent's URL or code useless",
		Example:           "  pdppctl intents cancel int_9c3vx7kd",
		Args:              cmdutil.Positional("ID"),
		ValidArgsFunction: f.CompleteArgs(pendingIntentIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runIntentsCancel(cmd.Context(), f, args[0]))
		},
	}
}

func runIntentsCancel(ctx context.Context, f *cmdutil.Factory, id string) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	intent, err := c.CancelIntent(ctx, id)
	if err != nil {
		return err
	}
	return f.Print(intent, func(w *ui.Writer) {
		w.Field("outcome", w.Good(intent.Status))
		w.Field("intent_id", intent.IntentID)
	})
}
