package cmdutil

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/itchyny/gojq"

	"pdpp/internal/cli/ui"
)

// jqFlag is compiled as it is parsed, so that a mistake in the filter is found
// before anything changes.
type jqFlag struct {
	source string
	code   *gojq.Code
}

func (j *jqFlag) String() string { return j.source }
func (j *jqFlag) Type() string   { return "filter" }

func (j *jqFlag) Set(source string) error {
	query, err := gojq.Parse(source)
	if err != nil {
		return err
	}
	j.source = source
	j.code, err = gojq.Compile(query)
	return err
}

// WantsJSON reports whether --json or --jq was given.
func (f *Factory) WantsJSON() bool { return f.json || f.jq.code != nil }

// NoticeJSON honours --json on a command line that could not be parsed.
func (f *Factory) NoticeJSON(args []string) { f.json = f.json || slices.Contains(args, "--json") }

// Print writes a command's result: value as JSON if that was asked for, and
// otherwise whatever human writes.
func (f *Factory) Print(value any, human func(w *ui.Writer)) error {
	if f.WantsJSON() {
		return f.PrintJSON(value, false)
	}
	human(f.IO.Out)
	return f.IO.Out.Failure()
}

// PrintJSON writes value, through any --jq filter; skipNulls drops the nulls that the filter yields.
func (f *Factory) PrintJSON(value any, skipNulls bool) error {
	encoded, err := encodeJSON(value, "")
	if err != nil {
		return err
	}
	if f.jq.code != nil {
		return f.printFiltered(encoded, skipNulls)
	}
	_, err = f.IO.Out.Write(append(encoded, '\n'))
	return err
}

func encodeJSON(value any, prefix string) ([]byte, error) {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent(prefix, "  ")
	err := encoder.Encode(value)
	return ui.CleanJSON(bytes.TrimSpace(buf.Bytes())), err
}

func (f *Factory) printFiltered(encoded []byte, skipNulls bool) error {
	var input any
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	if err := decoder.Decode(&input); err != nil {
		return err
	}
	// Not the command's context: an interrupted command still prints its error.
	results := f.jq.code.RunWithContext(context.Background(), input)
	for result, ok := results.Next(); ok; result, ok = results.Next() {
		if err, failed := result.(error); failed {
			if halt, ok := errors.AsType[*gojq.HaltError](err); ok && halt.Value() == nil {
				break
			}
			return fmt.Errorf("the command ran, but --jq failed on its result: %w", err)
		}
		if result == nil && skipNulls {
			continue
		}
		if err := f.printJQResult(result); err != nil {
			return err
		}
	}
	return nil
}

// printJQResult writes a string bare, as jq -r does: exactly into a pipe, and
// cleaned onto a terminal.
func (f *Factory) printJQResult(result any) error {
	text, isString := result.(string)
	if !isString {
		encoded, err := gojq.Marshal(result)
		if err != nil {
			return err
		}
		text = string(ui.CleanJSON(encoded))
	} else if f.IO.Out.IsTerminal() {
		text = strings.Join(ui.CleanLines(text), "\n")
	}
	_, err := fmt.Fprintln(f.IO.Out, text)
	return err
}

const (
	// FollowEvery paces progress only: the daemon answers as soon as a run ends.
	FollowEvery = 200 * time.Millisecond
	// NotesShown is how many of the skips and rejections are printed.
	NotesShown = 10
)
