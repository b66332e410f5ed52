package access

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newAPIActionsCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "actions [ID]",
		Short: "List what an owner token can call",
		Long: `List the catalogue: every action that the token in use can call, or without one,
that an org's token can. With a connection's ID, list what that connection's
state allows now, and why it would refuse the rest.`,
		Example: `  pdppctl api actions
  pdppctl api actions cin_7k2m9xq4
  pdppctl api actions --jq '.actions[].family'`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 1 {
				return runConnectionActions(cmd.Context(), f, args[0])
			}
			return runAPIActions(cmd.Context(), f)
		},
	}
}

func runAPIActions(ctx context.Context, f *cmdutil.Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	surface, err := c.Control(ctx)
	if err != nil {
		return err
	}
	return f.Print(surface, func(w *ui.Writer) {
		w.Field("entrypoint", surface.Entrypoint)
		w.Field("openapi", surface.OpenAPI)
		w.Printf("\n")
		printActions(w, surface.Actions)
	})
}

func runConnectionActions(ctx context.Context, f *cmdutil.Factory, target string) error {
	c, id, err := f.Connection(ctx, target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	conn, err := c.Connection(ctx, id)
	if err != nil {
		return err
	}
	return f.Print(api.NewList(conn.SupportedActions, ""), func(w *ui.Writer) { printActions(w, conn.SupportedActions) })
}

func printActions(w *ui.Writer, actions []api.Action) {
	for _, action := range actions {
		w.Printf("%s\n", w.Bold(action.Family))
		if action.Status != api.ActionSupported {
			w.Entry(string(action.Status)+": "+string(action.ReasonCode), action.Reason)
			continue
		}
		_, address, _ := strings.Cut(*action.URL, "://")
		_, path, _ := strings.Cut(address, "/")
		w.Entry(*action.Method+" /"+path, action.Reason)
	}
}
