package connections

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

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
