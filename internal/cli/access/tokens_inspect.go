package access

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
)

func newTokensInspectCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "inspect",
		Short:   "Show what the token in use opens, and until when",
		Example: "  pdppctl tokens inspect --token-file cleanup.token",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runTokensInspect(cmd.Context(), f) },
	}
}

func runTokensInspect(ctx context.Context, f *cmdutil.Factory) error {
	c, token, err := tokenInUse(ctx, f)
	if err != nil {
		return err
	}
	about, err := c.Introspect(ctx, token)
	if err != nil {
		return err
	}
	return f.Print(about, func(w *ui.Writer) {
		expires := "never"
		if about.ExpiresAt != 0 {
			expires = ui.Time(time.Unix(about.ExpiresAt, 0))
		}
		w.Field("client_id", about.ClientID)
		w.Field("org_id", about.SubjectID)
		w.Field("project_id", cmp.Or(about.ProjectID, "all"))
		w.Field("created_at", ui.Time(time.Unix(about.IssuedAt, 0)))
		w.Field("expires_at", expires)
	})
}

// tokenInUse serves the commands that are about the caller's own token.
func tokenInUse(ctx context.Context, f *cmdutil.Factory) (*client.Client, string, error) {
	token, err := f.Token()
	if err != nil {
		return nil, "", err
	}
	if token == "" {
		return nil, "", cmdutil.Usagef("No token is in use. Give one in PDPP_TOKEN or --token-file.")
	}
	c, err := f.Client(ctx)
	return c, token, err
}
