package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
)

func newTokensSurrenderCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "surrender",
		Short:   "End the token in use, without knowing its id",
		Example: "  pdppctl tokens surrender --token-file cleanup.token",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return cmdutil.AsOutcome(runTokensSurrender(cmd.Context(), f))
		},
	}
}

func runTokensSurrender(ctx context.Context, f *cmdutil.Factory) error {
	c, token, err := tokenInUse(ctx, f)
	if err != nil {
		return err
	}
	if err := c.SurrenderToken(ctx, token); err != nil {
		return fromOAuth(err)
	}
	result := struct {
		Revoked bool `json:"revoked"`
	}{true}
	return f.Print(result, func(w *ui.Writer) { w.Field("outcome", w.Good("revoked")) })
}
