package cli

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type setOptions struct {
	target string
	values valueFlags
	unset  []string
}

func newConnectionsSetCmd(f *Factory) *cobra.Command {
	var opts setOptions
	cmd := &cobra.Command{
		Use:   "set [ID]",
		Short: "Replace settings or secrets, keeping the records",
		Example: `  pdppctl connections set cin_7k2m9xq4 --set path=~/Downloads/newer.mbox
  pdppctl connections set imap --secret password=file:new-password.txt`,
		Args:              positional("[ID]"),
		ValidArgsFunction: f.completeArgs(connectionIDs(anyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.target = argAt(args, 0)
			return asOutcome(runConnectionsSet(cmd.Context(), f, opts))
		},
	}
	opts.values.addFlags(cmd)
	cmd.Flags().StringArrayVar(&opts.unset, "unset", nil, "Remove the setting or secret `NAME` (repeatable)")
	cmd.MarkFlagsOneRequired("set", "secret", "unset")
	return cmd
}

func runConnectionsSet(ctx context.Context, f *Factory, opts setOptions) error {
	settings, secrets, err := opts.values.resolve()
	if err != nil {
		return err
	}
	c, id, err := f.connection(ctx, opts.target, anyStatus)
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
	in := inputs{declared: connector.Inputs, settings: settings, secrets: secrets, mustExist: true}
	if err := in.check(); err != nil {
		return err
	}
	if err := in.remove(conn, opts.unset); err != nil {
		return err
	}
	if conn, err = c.ReconfigureConnection(ctx, id, api.Reconfigure{Settings: settings, Secrets: secrets}); err != nil {
		return err
	}
	return f.Print(conn, func(w *ui.Writer) {
		w.Field("outcome", w.Good("updated"))
		w.Field("connection_id", id)
		printSettings(w, conn)
		if conn.Status == api.StatusActive && !connector.IngestOnly {
			w.Next("pdppctl connections run %s", id)
		}
	})
}

// remove asks for the named values to go, which an empty value does.
func (in inputs) remove(conn api.Connection, names []string) error {
	for _, name := range names {
		switch _, isSetting := conn.Settings[name]; {
		case in.has(api.ConnectorInput{Name: name}):
			return usagef("%s is both given and unset.", name)
		case isSetting:
			in.settings[name] = ""
		case slices.Contains(conn.SecretNames, name):
			in.secrets[name] = ""
		default:
			return usagef("%s has no setting or secret called %s.", conn.ConnectionID, name)
		}
	}
	return nil
}
