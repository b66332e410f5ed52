package access

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newTokensDenyCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "deny CODE",
		Short:             "Turn away the agent that showed you a code",
		Example:           "  pdppctl tokens deny 4F9A2C",
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).DenyTokenRequest, func(w *ui.Writer, request api.TokenRequest) { printDecision(w, w.Warn(request.Status), request) }))),
	}
}
