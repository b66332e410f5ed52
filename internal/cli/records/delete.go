package records

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type recordDeletion struct {
	ConnectionID string `json:"connection_id"`
	Stream       string `json:"stream"`
	ID           string `json:"id"`
	Deleted      bool   `json:"deleted"`
}

func newRecordsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	var confirm cmdutil.Confirmation
	cmd := &cobra.Command{
		Use:   "delete ID STREAM KEY",
		Short: "Remove one record from every read",
		Long: `Remove one record, so that no list, search, export or grant shows it. A run that
collects it again brings it back. Its bytes and attachments can stay on disk
until "pdppctl connections delete" erases the whole connection.`,
		Example: `  pdppctl records delete cin_7k2m9xq4 notes n1
  pdppctl records delete cin_7k2m9xq4 notes n1 --yes --confirm-id n1`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus), cmdutil.StreamNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runRecordsDelete(cmd.Context(), f, confirm, args[0], args[1], args[2]))
		},
	}
	confirm.AddFlags(cmd)
	cmd.Flag("confirm-id").Usage = "Repeat the `KEY`, in place of typing it; needs --yes"
	return cmd
}

func runRecordsDelete(ctx context.Context, f *cmdutil.Factory, confirm cmdutil.Confirmation, target, stream, key string) error {
	if err := confirm.Check(f.IO, ui.Quote(key)); err != nil {
		return err
	}
	c, id, err := f.Connection(ctx, target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	if !confirm.Scripted() {
		record, err := c.Record(ctx, id, stream, key)
		if err != nil {
			return err
		}
		printRecord(f.IO.Err, record)
	}
	if _, err := confirm.Ask(ctx, f.IO, key, "remove this record"); err != nil {
		return err
	}
	if err := c.DeleteRecord(ctx, stream, key, api.Source{ConnectionID: id}); err != nil {
		return err
	}
	return f.Print(recordDeletion{ConnectionID: id, Stream: stream, ID: key, Deleted: true}, func(w *ui.Writer) {
		w.Field("outcome", w.Good("deleted"))
		w.Field("connection_id", id)
		w.Field("key", key)
	})
}
