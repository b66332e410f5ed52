package records

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ndjson"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const rejectionsKept = 1000

var ingestLimits = ndjson.Limits{Chunk: 8 << 20, Line: 32 << 20}

type ingestOptions struct{ target, stream, file string }

func newRecordsIngestCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "ingest ID STREAM [FILE]",
		Short: "Store records from a file or stdin",
		Long: `Store records given as one JSON object on each line:

  {"key":"n1","data":{"id":"n1","title":"Hello"}}
  {"key":"n0","op":"delete"}

ID may be a connector's key, which stands for its only connection; if it has
none, a default-account connection is made. Good lines are stored even if others
are rejected, and sending them again changes nothing. The exit code is 1 if any
line was rejected, or there were none.`,
		Example: `  pdppctl records ingest cin_7k2m9xq4 notes notes.ndjson
  jq -c '.[] | {key: .id, data: .}' all.json |
      pdppctl records ingest notes notes`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive), cmdutil.StreamNames, nil),
		RunE: func(cmd *cobra.Command, args []string) error {
			return runRecordsIngest(cmd.Context(), f, ingestOptions{args[0], args[1], cmdutil.ArgAt(args, 2)})
		},
	}
}

func runRecordsIngest(ctx context.Context, f *cmdutil.Factory, opts ingestOptions) error {
	input, name, err := openIngestInput(ctx, f.IO, opts.file)
	if err != nil {
		return err
	}
	defer input.Close()
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	target, err := ingestTarget(ctx, c, opts.target)
	if err != nil {
		return cmdutil.AsOutcome(err)
	}
	sender := &ingestSender{client: c, target: target, progress: f.IO.Progress("Storing")}
	sender.total = api.IngestResult{Stream: opts.stream, Errors: []string{}, Rejections: []api.Rejection{}}
	err = ndjson.Split(input, ingestLimits, func(chunk ndjson.Chunk) error { return sender.send(ctx, chunk) })
	sender.progress.Stop()
	total := sender.total
	switch {
	case errors.Is(err, ndjson.ErrArray), errors.Is(err, ndjson.ErrIndented):
		return cmdutil.Failf("%s %v", name, err)
	case err != nil:
		if total.RecordsAccepted > 0 {
			f.Warnf("%s had been stored by then. Sending them again is harmless.", ui.Count(total.RecordsAccepted, "record"))
		}
		return cmdutil.AsOutcome(err)
	case total.RecordsAttempted == 0:
		return cmdutil.Failf("%s is empty: there are no records in it.", name)
	}
	if err := f.Print(total, func(w *ui.Writer) { printIngested(w, total) }); err != nil {
		return err
	}
	if total.WithoutOriginalCount > 0 {
		f.Warnf("Stored without the original: %s. \"pdppctl import FILE --into %s\" also stores the originals beside an export.",
			ui.Count(total.WithoutOriginalCount, "record"), total.ConnectionID)
	}
	if total.MissingBlobCount > 0 {
		f.Warnf(`These records refer to %s that the connection does not hold, the first in %q. To bring an export back with its attachments, use "pdppctl import FILE --into %s".`,
			ui.Count(total.MissingBlobCount, "attachment"), total.MissingBlobs[0].Key, total.ConnectionID)
	}
	if total.RecordsRejected > 0 {
		return cmdutil.ExitStatus(cmdutil.ExitFailed)
	}
	return nil
}

// ingestTarget leaves a connector's key to the daemon, which may make a default account.
func ingestTarget(ctx context.Context, c *client.Client, name string) (api.IngestTarget, error) {
	if cmdutil.IsConnectionID(name) {
		return api.IngestTarget{ConnectionID: name}, nil
	}
	if _, err := c.Connector(ctx, name); api.CodeOf(err) == api.CodeConnectorNotFound {
		if id, err := cmdutil.ConnectionNamed(ctx, c, name); api.CodeOf(err) != api.CodeConnectionNotFound {
			return api.IngestTarget{ConnectionID: id}, err
		}
	}
	return api.IngestTarget{ConnectorID: name}, nil
}

func openIngestInput(ctx context.Context, streams *ui.Streams, path string) (io.ReadCloser, string, error) {
	if path != "" && path != "-" {
		file, err := os.Open(cmdutil.ExpandTilde(path))
		if err != nil {
			return nil, "", cmdutil.Failf("%s cannot be read: %v.", path, errors.Unwrap(err))
		}
		return file, path, nil
	}
	if path == "" && streams.InIsTerminal() {
		return nil, "", cmdutil.Usagef("Name a FILE, or pipe the records in.")
	}
	// Through a pipe of our own, since a read of stdin cannot be interrupted.
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		_, err := io.Copy(writer, streams.In)
		writer.CloseWithError(err)
	}()
	return reader, "The input", nil
}

// ingestSender sends chunks and adds their results up as if they were one request.
type ingestSender struct {
	client   *client.Client
	target   api.IngestTarget
	progress *ui.Progress
	total    api.IngestResult
}

func (s *ingestSender) send(ctx context.Context, chunk ndjson.Chunk) error {
	if chunk.TooLong {
		rejection := api.Rejection{Line: 1, Code: "line_too_long", Message: fmt.Sprintf("the line is longer than %d MiB", ingestLimits.Line>>20)}
		s.add(chunk, api.IngestResult{RecordsAttempted: 1, RecordsRejected: 1, Rejections: []api.Rejection{rejection}})
		return nil
	}
	result, err := s.client.Ingest(ctx, s.target, s.total.Stream, bytes.NewReader(chunk.Text))
	if err != nil {
		return err
	}
	if result.ConnectionID != "" {
		// The rest must go to the same connection, whatever is added meanwhile.
		s.total.ConnectionID, s.target = result.ConnectionID, api.IngestTarget{ConnectionID: result.ConnectionID}
	}
	s.add(chunk, result)
	s.progress.Update("Storing: "+ui.Count(s.total.RecordsAccepted, "record"), 0, 0)
	return nil
}

func (s *ingestSender) add(chunk ndjson.Chunk, result api.IngestResult) {
	total := &s.total
	for _, rejection := range result.Rejections[:min(len(result.Rejections), rejectionsKept-len(total.Rejections))] {
		rejection.Line += chunk.LinesBefore
		rejection.InputIndex += total.RecordsAttempted
		total.Rejections = append(total.Rejections, rejection)
	}
	total.Errors = append(total.Errors, result.Errors...)
	total.RecordsAttempted += result.RecordsAttempted
	total.RecordsAccepted += result.RecordsAccepted
	total.RecordsRejected += result.RecordsRejected
	total.RecordsChanged += result.RecordsChanged
	total.Add(result.PassedOver)
	total.MissingBlobCount += result.MissingBlobCount
	total.WithoutOriginalCount += result.WithoutOriginalCount
	total.MissingBlobs = append(total.MissingBlobs, result.MissingBlobs[:min(len(result.MissingBlobs), rejectionsKept-len(total.MissingBlobs))]...)
}

func printIngested(w *ui.Writer, total api.IngestResult) {
	switch {
	case total.RecordsRejected == 0:
		w.Field("outcome", w.Good("ingested"))
	case total.RecordsAccepted == 0:
		w.Field("outcome", w.Bad("rejected"))
	default:
		w.Field("outcome", w.Warn("partly_ingested"))
	}
	w.Field("connection_id", total.ConnectionID)
	w.Field("records_accepted", total.RecordsAccepted)
	w.Field("records_changed", total.RecordsChanged)
	w.Field("records_rejected", total.RecordsRejected)
	if total.RecordsBlocked > 0 {
		w.Field("records_blocked", total.RecordsBlocked)
	}
	if total.RecordsKeptOut > 0 {
		w.Field("records_kept_out", total.RecordsKeptOut)
	}
	if total.MissingBlobCount > 0 {
		w.Field("missing_blob_count", w.Warn(total.MissingBlobCount))
	}
	shown := total.Rejections[:min(len(total.Rejections), cmdutil.NotesShown)]
	for _, rejection := range shown {
		w.Printf("  line %d: %s (%s)\n", rejection.Line, rejection.Message, rejection.Code)
	}
	if more := total.RecordsRejected - int64(len(shown)); more > 0 {
		w.Printf("  and %s more; --json lists the first %s\n", ui.Number(more), ui.Number(rejectionsKept))
	}
}
