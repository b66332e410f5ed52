package connections

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/pkg/api"
)

func newConnectionsExportCmd(f *cmdutil.Factory) *cobra.Command {
	var opts export.Options
	var request api.ExportRequest
	cmd := &cobra.Command{
		Use:   "export [ID] --to TARGET",
		Short: "Save a connection in a form that other programs open",
		Long: `Save a connection's records. The target's name decides the format:

` + export.FormatsHelp + `

The export is readable only by you, and appears only once it is complete and on
disk. It says what it could not save. What is damaged on disk is named and left
out, and the exit code is then 6.`,
		Example: `  pdppctl connections export cin_7k2m9xq4 --to mail.mbox
  pdppctl connections export cin_7k2m9xq4 --to Mail --format eml
  pdppctl connections export github --stream stars --to stars.csv
  pdppctl connections export cin_7k2m9xq4 --to - | gzip > mail.ndjson.gz`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			target, err := opts.Target(f)
			if err != nil {
				return err
			}
			c, id, err := f.Connection(cmd.Context(), cmdutil.ArgAt(args, 0), cmdutil.AnyStatus)
			if err != nil {
				return err
			}
			request.ConnectionID = id
			return export.Run(cmd.Context(), f, c, target, request)
		},
	}
	opts.AddFlags(cmd)
	f.AddCompletedFlag(cmd, &request.Stream, "stream", "Only the stream `NAME`", cmdutil.StreamNames)
	return cmd
}
