package connections

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// withRun does work with args[0] replaced by the id of the run that it stands for.
func withRun(f *cmdutil.Factory, work cmdutil.Work) cmdutil.RunE {
	return func(cmd *cobra.Command, args []string) error {
		c, id, err := findRun(cmd.Context(), f, args[0])
		if err != nil {
			return err
		}
		return work(cmd.Context(), c, []string{id})
	}
}

// findRun returns a client and the run that name stands for: itself or, for a
// connection, that connection's latest run.
func findRun(ctx context.Context, f *cmdutil.Factory, name string) (*client.Client, string, error) {
	if strings.HasPrefix(name, "run_") {
		c, err := f.Client(ctx)
		return c, name, err
	}
	c, id, err := f.Connection(ctx, name, cmdutil.AnyStatus)
	if api.CodeOf(err) == api.CodeConnectionNotFound {
		return c, name, nil // for the daemon to say that there is no such run
	} else if err != nil {
		return c, "", err
	}
	conn, err := c.Connection(ctx, id)
	switch {
	case err != nil:
		return c, "", err
	case conn.ActiveRunID != "":
		return c, conn.ActiveRunID, nil
	case conn.LastRun != nil:
		return c, conn.LastRun.RunID, nil
	}
	return c, "", api.Errorf(api.CodeNotFound, "%s has never run.", id)
}
