package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
)

func newTokensDenyCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "deny CODE",
		Short:             "Turn away the agent that showed you a code",
		Example:           "  pdppctl tokens deny 4F9A2C",
		Args:              cmdutil.Positional("CODE"),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runTokensDeny(cmd.Context(), f, args[0]))
		},
	}
}

func runTokensDeny(ctx context.Context, f *cmdutil.Factory, code string) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	request, err := c.DenyTokenRequest(ctx, code)
	if err != nil {
		return err
	}
	return f.Print(request, func(w *ui.Writer) { printDecision(w, w.Warn(request.Status), request) })
}
