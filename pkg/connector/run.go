package connector

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// CollectFunc does a connector's work. Returning an error fails the run;
// an [*Error] also gives the failure a code.
type CollectFunc func(ctx context.Context, run *Run) error

// Run is a connector's side of one run. It is not safe for concurrent use.
type Run struct {
	start   Start
	getenv  func(string) string
	out     *bufio.Writer
	encoder *json.Encoder
	decoder *json.Decoder
	began   string
	emitted int64
	repeats int64
	revised int64
	asked   int
}

// Main runs collect as a connector process and exits.
func Main(collect CollectFunc) {
	if err := Serve(context.Background(), os.Stdin, os.Stdout, os.Getenv, collect); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// Serve speaks the run protocol on in and out, and returns collect's error.
// Unlike [Main] it leaves the process alone, which suits tests.
func Serve(ctx context.Context, in io.Reader, out io.Writer, getenv func(string) string, collect CollectFunc) error {
	run := &Run{getenv: getenv, out: bufio.NewWriterSize(out, 64<<10), began: time.Now().UTC().Format(time.RFC3339)}
	run.encoder = json.NewEncoder(run.out)
	run.encoder.SetEscapeHTML(false)
	run.decoder = json.NewDecoder(in)
	if err := run.decoder.Decode(&run.start); err != nil || run.start.Type != TypeStart {
		return errors.New("expected a START line on standard input: pdppd starts this program")
	}
	err := collect(ctx, run)
	return errors.Join(err, run.done(err))
}

// Setting returns the value given with --set or --secret, or "".
func (r *Run) Setting(name string) string { return r.getenv(name) }

// State decodes the stream's last checkpoint into cursor, which it leaves
// alone if there is none.
func (r *Run) State(stream string, cursor any) error {
	saved, ok := r.start.State[stream]
	if !ok {
		return nil
	}
	return json.Unmarshal(saved, cursor)
}

type recordLine struct {
	Type      MessageType `json:"type"`
	Stream    string      `json:"stream"`
	Key       string      `json:"key"`
	Op        string      `json:"op,omitempty"`
	Data      any         `json:"data,omitempty"`
	EmittedAt string      `json:"emitted_at"`
}

// Record stores data under key, which must equal the primary key in data.
func (r *Run) Record(stream, key string, data any) error {
	return r.emit(recordLine{Type: TypeRecord, Stream: stream, Key: key, Data: data, EmittedAt: r.began})
}

// Delete removes the record with that key.
func (r *Run) Delete(stream, key string) error {
	return r.emit(recordLine{Type: TypeRecord, Stream: stream, Key: key, Op: "delete", EmittedAt: r.began})
}

func (r *Run) emit(line recordLine) error {
	if err := r.encoder.Encode(line); err != nil {
		return err
	}
	r.emitted++
	return nil
}

// Checkpoint sets the cursor that the next run gets, if this one succeeds.
func (r *Run) Checkpoint(stream string, cursor any) error {
	return r.send(struct {
		Type   MessageType `json:"type"`
		Stream string      `json:"stream"`
		Cursor any         `json:"cursor"`
	}{TypeState, stream, cursor})
}

// Progress reports how far the run has come.
func (r *Run) Progress(p Progress) error {
	return r.send(struct {
		Type MessageType `json:"type"`
		Progress
	}{TypeProgress, p})
}

// Skip reports something left out. The run can still succeed.
func (r *Run) Skip(s Skip) error {
	return r.send(struct {
		Type MessageType `json:"type"`
		Skip
	}{TypeSkipResult, s})
}

// Repeated counts items that were read and not sent, because the run or the
// connection already has them in this version or a later one.
func (r *Run) Repeated(items int) { r.repeats += int64(items) }

// Revised counts stored records that were sent again with changes, although the run did not read their items.
func (r *Run) Revised(records int) { r.revised += int64(records) }

func (r *Run) done(cause error) error {
	line := struct {
		Type           MessageType `json:"type"`
		Status         string      `json:"status"`
		RecordsEmitted int64       `json:"records_emitted"`
		Repeats        int64       `json:"repeats,omitempty"`
		Revised        int64       `json:"revised,omitempty"`
		Error          *Error      `json:"error,omitempty"`
	}{Type: TypeDone, Status: "succeeded", RecordsEmitted: r.emitted, Repeats: r.repeats, Revised: r.revised}
	if cause != nil {
		line.Status, line.Error = "failed", &Error{}
		if coded, ok := errors.AsType[*Error](cause); ok {
			*line.Error = *coded
		}
		line.Error.Message = cause.Error()
	}
	return r.send(line)
}

func (r *Run) send(line any) error {
	if err := r.encoder.Encode(line); err != nil {
		return err
	}
	return r.out.Flush()
}
