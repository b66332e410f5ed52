package connections

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type setOptions struct {
	target string
	values cmdutil.ValueFlags
	unset  []string
}

func newConnectionsSetCmd(f *cmdutil.Factory) *cobra.Command {
	var opts setOptions
	cmd := &cobra.Command{
		Use:   "set [ID]",
		Short: "Replace settings or secrets, keeping the records",
		Example: `  pdppctl connections set cin_7k2m9xq4 --set path=~/Downloads/newer.mbox
  pdppctl connections set imap --secret password=file:new-password.txt`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = cmdutil.ArgAt(args, 0)
			return cmdutil.AsOutcome(runConnectionsSet(cmd.Context(), f, opts))
		},
	}
	opts.values.AddFlags(cmd)
	cmd.Flags().StringArrayVar(&opts.unset, "unset", nil, "Remove the setting or secret `NAME` (repeatable)")
	cmd.MarkFlagsOneRequired("set", "secret", "unset")
	return cmd
}

func runConnectionsSet(ctx context.Context, f *cmdutil.Factory, opts setOptions) error {
	settings, secrets, err := opts.values.Resolve()
	if err != nil {
		return err
	}
	c, id, err := f.Connection(ctx, opts.target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	conn, err := c.Connection(ctx, id)
	if err != nil {
		return err
	}
	connector, err := c.Connector(ctx, conn.ConnectorKey)
	if err != nil {
		return err
	}
	in := cmdutil.Inputs{Declared: connector.Inputs, Settings: settings, Secrets: secrets, MustExist: true}
	if err := in.Check(); err != nil {
		return err
	}
	in.WarnOfSlips(f, connector)
	if err := in.Remove(conn, opts.unset); err != nil {
		return err
	}
	if conn, err = c.ReconfigureConnection(ctx, id, api.Reconfigure{Settings: settings, Secrets: secrets}); err != nil {
		return err
	}
	return f.Print(conn, func(w *ui.Writer) {
		w.Field("outcome", w.Good("updated"))
		w.Field("connection_id", id)
		cmdutil.PrintSettings(w, conn)
		if conn.Status == api.StatusActive && !connector.IngestOnly {
			w.Next("pdppctl connections run %s", id)
		}
	})
}
