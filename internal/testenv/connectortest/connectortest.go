// Package connectortest runs a connector inside a test, over the real protocol.
package connectortest

import (
	"bytes"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pdpp/pkg/connector"
)

// Settings are the values that the owner would give with --set and --secret.
type Settings map[string]string

// State holds each stream's checkpoint.
type State map[string]json.RawMessage

// Record is one RECORD line.
type Record struct {
	Stream string          `json:"stream"`
	Key    string          `json:"key"`
	Op     string          `json:"op"`
	Data   json.RawMessage `json:"data"`
}

// Result is everything that a run sent.
type Result struct {
	Records  []Record
	Skips    []connector.Skip
	Progress []connector.Progress
	// State is what the next run would get: if this one failed, only what it committed early is new.
	State State
	Err   error
}

// Code returns the code that the run failed with, or "".
func (r Result) Code() string {
	if coded, ok := errors.AsType[*connector.Error](r.Err); ok {
		return coded.Code
	}
	return ""
}

// Run calls collect as the daemon would. prior may be nil.
func Run(t testing.TB, collect connector.CollectFunc, settings Settings, prior State) Result {
	t.Helper()
	start, err := json.Marshal(connector.Start{Type: connector.TypeStart, RunID: "run_test", State: prior})
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	result := Result{State: State{}}
	for stream, cursor := range prior {
		result.State[stream] = cursor
	}
	getenv := func(name string) string { return settings[name] }
	result.Err = connector.Serve(t.Context(), bytes.NewReader(append(start, '\n')), &out, getenv, collect)
	for line := range bytes.Lines(out.Bytes()) {
		result.add(t, line)
	}
	return result
}

func (r *Result) add(t testing.TB, line []byte) {
	t.Helper()
	head := decode[struct {
		Type   connector.MessageType `json:"type"`
		Stream string                `json:"stream"`
		Cursor json.RawMessage       `json:"cursor"`
		Commit bool                  `json:"commit"`
	}](t, line)
	switch head.Type {
	case connector.TypeRecord:
		r.Records = append(r.Records, decode[Record](t, line))
	case connector.TypeSkipResult:
		r.Skips = append(r.Skips, decode[connector.Skip](t, line))
	case connector.TypeProgress:
		r.Progress = append(r.Progress, decode[connector.Progress](t, line))
	case connector.TypeState:
		if r.Err == nil || head.Commit {
			r.State[head.Stream] = head.Cursor
		}
	default:
	}
}

// Data fails the test if the run failed, and otherwise returns the data of the
// stream's records in the order sent.
func Data[T any](t testing.TB, r Result, stream string) []T {
	t.Helper()
	if r.Err != nil {
		t.Fatalf("the run failed: %v", r.Err)
	}
	var all []T
	for _, record := range r.Records {
		if record.Stream == stream && record.Op == "" {
			all = append(all, decode[T](t, record.Data))
		}
	}
	return all
}

func decode[T any](t testing.TB, text []byte) (value T) {
	t.Helper()
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("decode %s: %v", text, err)
	}
	return value
}

// File writes content to a new temporary folder and returns its path.
func File(t testing.TB, name, content string) string {
	t.Helper()
	return filepath.Join(Folder(t, map[string]string{name: content}), name)
}

// Folder writes files, by relative path, to a new temporary folder and returns it.
func Folder(t testing.TB, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

// Samples returns a path inside the folder of outside sample files. No
// package supplies them, so the test skips without them even under PDPP_TEST_NO_SKIP.
func Samples(t testing.TB, elem ...string) string {
	t.Helper()
	root := os.Getenv("PDPP_SAMPLES")
	if root == "" {
		t.Skip("PDPP_SAMPLES does not name the folder of outside sample files")
	}
	return filepath.Join(append([]string{root}, elem...)...)
}

// Keys returns the records' keys in the order sent.
func (r Result) Keys() []string {
	var keys []string
	for _, record := range r.Records {
		keys = append(keys, record.Key)
	}
	return keys
}

// Reasons returns the skips' reasons in the order sent, separated by spaces.
func (r Result) Reasons() string {
	var reasons []string
	for _, skip := range r.Skips {
		reasons = append(reasons, skip.Reason)
	}
	return strings.Join(reasons, " ")
}

// CheckFailure fails the test unless the run failed with that code and a
// message that holds mention.
func CheckFailure(t testing.TB, r Result, code, mention string) {
	t.Helper()
	if r.Code() != code || r.Err == nil || !strings.Contains(r.Err.Error(), mention) {
		t.Errorf("got %q (%v), want %q mentioning %q", r.Code(), r.Err, code, mention)
	}
}

// CheckOutcome holds for any input: a run sends records with distinct keys, or
// fails with a code.
func CheckOutcome(t testing.TB, r Result) {
	t.Helper()
	if r.Code() == "" && (r.Err != nil || len(r.Records) == 0) {
		t.Errorf("%d records and uncoded error %v", len(r.Records), r.Err)
	}
	if keys := slices.Sorted(slices.Values(r.Keys())); len(slices.Compact(keys)) != len(r.Records) {
		t.Errorf("keys repeat: %q", r.Keys())
	}
}
