package records

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRecordsGetCmd(f *cmdutil.Factory) *cobra.Command {
	var opened openOptions
	cmd := &cobra.Command{
		Use:   "get ID STREAM KEY",
		Short: "Show one record whole",
		Example: `  pdppctl records get cin_7k2m9xq4 messages 5d41402abc4b2a76
  pdppctl records get cin_7k2m9xq4 messages 5d41402abc4b2a76 --thread
  pdppctl records get notes notes n1 --jq .data.title`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus), cmdutil.StreamNames),
		RunE: f.WithConnection(cmdutil.AnyStatus, func(ctx context.Context, c *client.Client, args []string) error {
			if err := opened.check(); err != nil {
				return err
			}
			if opened != (openOptions{}) {
				return opened.open(ctx, f, c, args[0], args[1], args[2], querylang.AnyOf(nil).Plan(querylang.Shape{}))
			}
			record, err := c.Record(ctx, args[0], args[1], args[2])
			if err != nil {
				return err
			}
			return f.Print(record, func(w *ui.Writer) { printRecord(w, record) })
		}),
	}
	opened.addFlags(cmd)
	return cmd
}

func printRecord(w *ui.Writer, record api.Record) {
	w.Printf("%s %s\n", w.Bold(record.ID), w.Faint("("+record.Stream+", "+record.ConnectionID+")"))
	for _, field := range flatten(record.Data) {
		w.Block(field.path, field.text())
	}
}
