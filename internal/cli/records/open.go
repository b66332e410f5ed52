package records

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
	"pdpp/pkg/connector"
)

// openOptions says what to do with one record.
type openOptions struct {
	thread, headers bool
	saveTo          string
}

func (o *openOptions) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.thread, "thread", false, "Show the message's whole conversation, oldest first")
	cmd.Flags().BoolVar(&o.headers, "headers", false, "Show the message's headers as they were sent")
	cmd.Flags().StringVar(&o.saveTo, "save", "", "Save the attachments that are shown in the folder `DIR`")
	_ = cmd.MarkFlagDirname("save") // the flag exists
}

func (o openOptions) check() error {
	if o.headers && (o.thread || o.saveTo != "") {
		return cmdutil.Usagef("--headers shows only one message's headers, so it goes with neither --thread nor --save.")
	}
	return nil
}

// open shows a record, its conversation or its headers.
func (o openOptions) open(ctx context.Context, f *cmdutil.Factory, c *client.Client, connectionID, stream, key string, plan *querylang.Plan) error {
	switch {
	case o.headers:
		return printHeaders(ctx, f, c, connectionID, stream, key)
	case o.thread:
		thread, err := c.Thread(ctx, connectionID, stream, key)
		if err != nil {
			return err
		}
		messages, err := layOut(ctx, c, thread.Data...)
		if err != nil {
			return err
		}
		if err := f.Print(thread, func(w *ui.Writer) { printThread(w, messages, plan) }); err != nil {
			return err
		}
		for _, warning := range thread.Warnings {
			f.Warnf("%s", warning.Message)
		}
		return o.save(ctx, f, c, messages)
	}
	record, err := c.Record(ctx, connectionID, stream, key)
	if err != nil {
		return err
	}
	read, err := layOut(ctx, c, record)
	if err != nil {
		return err
	}
	if err := f.Print(record, func(w *ui.Writer) { printReadable(w, read[0], plan) }); err != nil {
		return err
	}
	if o.saveTo == "" && !f.WantsJSON() && f.IO.Out.IsTerminal() {
		suggestMore(f.IO.Err, read[0].page)
	}
	return o.save(ctx, f, c, read)
}

func printHeaders(ctx context.Context, f *cmdutil.Factory, c *client.Client, connectionID, stream, key string) error {
	sent, err := c.SentMessage(ctx, connectionID, stream, key)
	if err != nil {
		return err
	}
	return f.Print(sent, func(w *ui.Writer) {
		for _, line := range ui.CleanLines(sent.Headers) {
			w.Printf("%s\n", line)
		}
	})
}

func suggestMore(w *ui.Writer, page layout.Page) {
	if page.Kind == connector.KindMessage {
		w.Printf("%s\n", w.Faint("To read its conversation, add --thread."))
	}
	if slices.ContainsFunc(page.Attachments, func(file layout.File) bool { return file.BlobID != "" }) {
		w.Printf("%s\n", w.Faint("To save its attachments, add --save DIR."))
	}
}

// layOut arranges records by what their connectors say of them.
func layOut(ctx context.Context, c *client.Client, records ...api.Record) (read []reading, err error) {
	connectors := map[string]api.Connector{}
	for _, record := range records {
		if _, known := connectors[record.ConnectionID]; !known {
			conn, err := c.Connection(ctx, record.ConnectionID)
			if err != nil {
				return nil, err
			}
			if connectors[record.ConnectionID], err = c.Connector(ctx, conn.ConnectorKey); err != nil {
				return nil, err
			}
		}
		read = append(read, reading{record, layout.Read(record.Data, layout.StreamOf(connectors[record.ConnectionID], record.Stream), time.Local)})
	}
	return read, nil
}
