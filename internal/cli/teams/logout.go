package teams

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
)

type logoutResult struct {
	LoggedOut bool `json:"logged_out"`
}

func newLogoutCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "logout",
		GroupID: cmdutil.GroupTeams,
		Short:   "End the session in PDPP_SESSION",
		Example: "  pdppctl logout && unset PDPP_SESSION",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runLogout(cmd.Context(), f) },
	}
}

func runLogout(ctx context.Context, f *cmdutil.Factory) error {
	if os.Getenv("PDPP_SESSION") == "" {
		return cmdutil.Usagef("PDPP_SESSION holds no session to end.")
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	if err := c.Logout(ctx); err != nil {
		return err
	}
	return f.Print(logoutResult{true}, func(w *ui.Writer) {
		w.Field("outcome", w.Good("logged_out"))
		w.Next("unset PDPP_SESSION")
	})
}
