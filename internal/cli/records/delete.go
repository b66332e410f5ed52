package records

import (
	"context"
	"errors"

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
	Purged       bool   `json:"purged"`
}

func newRecordsDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	var confirm cmdutil.Confirmation
	var purge bool
	cmd := &cobra.Command{
		Use:   "delete ID STREAM KEY",
		Short: "Remove one record from every read",
		Long: `Remove one record, and the attachments that no other record holds, so that no
list, search, export, grant or later backup has them. A run that collects the
record again brings it back.

Soon afterwards the daemon erases their bytes, by rewriting the connection's
store under a fresh key; --purge does that before answering. Neither reaches
a file that you uploaded as the connection's source, or earlier backups, for
which see "pdppctl backup --forget-erased".`,
		Example: `  pdppctl records delete cin_7k2m9xq4 notes n1
  pdppctl records delete cin_7k2m9xq4 notes n1 --purge --yes --confirm-id n1`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus), cmdutil.StreamNames),
		RunE: func(cmd *cobra.Command, args []string) error {
			return cmdutil.AsOutcome(runRecordsDelete(cmd.Context(), f, confirm, purge, args[0], args[1], args[2]))
		},
	}
	confirm.AddFlags(cmd)
	cmd.Flags().BoolVar(&purge, "purge", false, "Erase its bytes from disk before answering")
	cmd.Flag("confirm-id").Usage = "Repeat the `KEY`, in place of typing it; needs --yes"
	return cmd
}

func runRecordsDelete(ctx context.Context, f *cmdutil.Factory, confirm cmdutil.Confirmation, purge bool, target, stream, key string) error {
	if err := confirm.Check(f.IO, ui.Quote(key)); err != nil {
		return err
	}
	c, id, err := f.Connection(ctx, target, cmdutil.AnyStatus)
	if err != nil {
		return err
	}
	if !confirm.Scripted() {
		record, err := c.Record(ctx, id, stream, key)
		if api.CodeOf(err) == api.CodeStoreCorrupt {
			f.Warnf("%v", err)
		} else if err != nil {
			return err
		} else {
			printRecord(f.IO.Err, record)
		}
	}
	typed, err := confirm.Answer(ctx, f.IO, key, "remove this record")
	if err != nil {
		return err
	}
	request := api.RecordDeleteOptions{Source: api.Source{ConnectionID: id}}
	if typed != key {
		request.ConfirmID = &typed // a key can be too long to send twice, so only a wrong one goes
	}
	if err := c.DeleteRecordWith(ctx, stream, key, request); err != nil {
		return err
	}
	if purge {
		_, err := f.Compact(ctx, c, id)
		if problem, ok := errors.AsType[*api.Error](err); ok {
			problem.Message = "The record is deleted, but its bytes are not erased yet. " + problem.Message
		}
		if err != nil {
			return err
		}
	}
	return f.Print(recordDeletion{ConnectionID: id, Stream: stream, ID: key, Deleted: true, Purged: purge}, func(w *ui.Writer) {
		w.Field("outcome", w.Good("deleted"))
		w.Field("connection_id", id)
		w.Field("key", key)
		if purge {
			w.Field("purged", true)
		}
	})
}
