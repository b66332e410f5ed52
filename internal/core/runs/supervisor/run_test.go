package supervisor

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/pkg/connector"
)

func TestSuccessfulRun(t *testing.T) {
	t.Parallel()
	spec, sink := shellSpec(t.TempDir(), `start
		record orders a; state orders 1; record items b; state orders 2
		say '{"type":"STATE","stream":"items","cursor":null}'
		say '{"type":"RECORD","stream":"orders","key":"c","op":"delete"}'
		say '{"type":"PROGRESS","stream":"elsewhere","message":"half","count":1.0,"total":null,"extra":{}}'
		say '{"type":"STREAM_EVIDENCE","stream":"items"}'
		succeed 3; cat`), &memorySink{}
	result := Run(t.Context(), spec, sink)
	mustSucceed(t, result)
	want := []any{
		[]string{"orders/a", "items/b", "orders/c"},
		map[string]string{"orders": `{"at":2}`, "items": "null"},
		[]connector.Progress{{Stream: "elsewhere", Message: "half", Count: 1}},
		`{"type":"START","run_id":"run_1","collection_mode":"full_refresh","scope":{"streams":[{"name":"orders"},{"name":"items"}]},` +
			`"state":null,"bindings":{"browser":{},"filesystem":{},"interactive":{},"loopback_listen":{},"network":{}}}`,
		json.RawMessage(nil),
	}
	got := []any{sink.durable, cursors(result), sink.progress, readFile(t, spec.Dir, "start.json"), result.Gaps}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestLaterRunGetsItsCheckpoints(t *testing.T) {
	t.Parallel()
	spec := shellSpec(t.TempDir(), `start; succeed 0`)
	spec.State = map[string]Cursor{"orders": HeldCursor(`{"at":"<2>"}`)}
	mustSucceed(t, Run(t.Context(), spec, &memorySink{}))
	start := readFile(t, spec.Dir, "start.json")
	if !strings.Contains(start, `"incremental"`) || !strings.Contains(start, `"state":{"orders":{"at":"<2>"}}`) {
		t.Errorf("START = %s", start)
	}
}

func TestHarmlessOddities(t *testing.T) {
	t.Parallel()
	for name, script := range map[string]string{
		"byte order mark":       `printf '\357\273\277'; record orders a; succeed 1`,
		"CRLF and blank lines":  `echo; record orders a | tr '\n' '\r'; printf '\n \n'; succeed 1; echo`,
		"no final newline":      `record orders a; succeed 1 | tr -d '\n'`,
		"stdin closed":          `exec <&-; record orders a; succeed 1`,
		"many shallow brackets": `printf '{"type":"RECORD","stream":"orders","key":"a","data":['; yes '{},' | head -n 20000 | tr -d '\n'; echo '{}]}'; succeed 1`,
	} {
		t.Run(name, func(t *testing.T) {
			result, sink := runShell(t, script)
			mustSucceed(t, result)
			if diff := cmp.Diff([]string{"orders/a"}, sink.durable); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestUnreadStartDoesNotBlockTheRun(t *testing.T) {
	t.Parallel()
	spec := shellSpec(t.TempDir(), `record orders a; succeed 1`)
	spec.State = map[string]Cursor{"orders": HeldCursor(`"` + strings.Repeat("x", 1<<20) + `"`)}
	mustSucceed(t, Run(t.Context(), spec, &memorySink{}))
}

// endOfStdin leaves the file "told" if stdin ends, even while being terminated.
const endOfStdin = `trap '' TERM; cat >/dev/null; : >told`

func TestStdinClosesOnlyOnceRecordsAreDurable(t *testing.T) {
	t.Parallel()
	errDisk := errors.New("disk full")
	for name, tc := range map[string]struct {
		count    int
		flushErr error
		told     bool
	}{"stored": {1, nil, true}, "flush fails": {1, errDisk, false}, "count is wrong": {2, nil, false}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec := shellSpec(t.TempDir(), fmt.Sprintf(`trap '' TERM; record orders a; state orders 1; succeed %d; %s`, tc.count, endOfStdin))
			result := Run(t.Context(), spec, &memorySink{onFlush: func() error { return tc.flushErr }})
			if told := exists(spec.Dir, "told"); told != tc.told || told != (len(result.Checkpoints) == 1) || !errors.Is(result.SinkErr, tc.flushErr) {
				t.Errorf("told = %v, want %v; result %+v", told, tc.told, result)
			}
		})
	}
}

func TestSinkErrorEndsTheRun(t *testing.T) {
	t.Parallel()
	errRevoked := errors.New("revoked")
	sink := &memorySink{onRecord: func() error { return errRevoked }}
	result := Run(t.Context(), shellSpec(t.TempDir(), `while :; do record orders a; done`), sink)
	if !errors.Is(result.SinkErr, errRevoked) || result.Failure != nil || len(sink.pending) != 1 {
		t.Errorf("result %+v after %d records", result, len(sink.pending))
	}
}

func TestUndeclaredStreamsAreDropped(t *testing.T) {
	t.Parallel()
	result, sink := runShell(t, `record events x; record events y; state events 1; record orders a; succeed 3`)
	mustSucceed(t, result)
	skips := sink.notesOf(NoteSkip)
	if len(sink.durable) != 1 || len(result.Checkpoints) != 0 || len(skips) != 1 || skips[0].Stream != "events" || !strings.Contains(skips[0].Message, ": 2.") {
		t.Errorf("records %v, checkpoints %v, skips %+v", sink.durable, result.Checkpoints, skips)
	}
}

func TestConnectorsOwnFailure(t *testing.T) {
	t.Parallel()
	// Its count is wrong too, but its own words tell the owner more.
	result, _ := runShell(t, `record orders a; say '{"type":"DONE","status":"failed","records_emitted":0,"error":`+
		`{"code":"auth_failed","message":"Sign in again.","retryable":true,"recovery_hint":{"action":"refresh_credentials"}}}'; cat >/dev/null; exit 1`)
	want := &Failure{Reason: ReasonConnectorFailed, Code: "auth_failed", Message: "Sign in again.", RecoveryHint: "refresh_credentials", Retryable: true}
	if diff := cmp.Diff(want, result.Failure); diff != "" {
		t.Error(diff)
	}
}

func TestEnvironmentIsExactlyTheSpecs(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	script := "#!/bin/sh\n" + prelude + `say "$A|$HOME" >seen; for fd in 3 4 5 6 7 8; do (: >&$fd) 2>/dev/null && say $fd >>seen; done; succeed 0`
	if err := os.WriteFile(filepath.Join(dir, "collect"), []byte(script), 0o700); err != nil {
		t.Fatal(err)
	}
	spec := shellSpec(dir, "")
	spec.Command, spec.Env = []string{"/bin/sh", "collect"}, []string{"A=first", "A=last"}
	mustSucceed(t, Run(t.Context(), spec, &memorySink{}))
	if seen := readFile(t, dir, "seen"); seen != "last|" {
		t.Errorf("the connector saw %q", seen)
	}
	spec.Command, spec.Env = []string{"collect"}, []string{"PATH=/nowhere:."}
	if path, _ := findProgram(spec); path != filepath.Join(dir, "collect") {
		t.Errorf("found %q on the connector's PATH", path)
	}
}

func TestRefusedBeforeSpawn(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		change        func(*Spec)
		reason, words string
	}{
		"unmet binding": {func(s *Spec) {
			s.Manifest.Requirements.Bindings = map[string]connector.Binding{"browser": {Required: true}, "abacus": {}, "browser_automation": {Required: true}}
		}, ReasonBindingUnmet, `"browser_automation"`},
		"no command":     {func(s *Spec) { s.Command = nil }, ReasonStartFailed, "no command"},
		"not on PATH":    {func(s *Spec) { s.Env = []string{"PATH=/nowhere"} }, ReasonStartFailed, `"sh" is not on its PATH`},
		"missing file":   {func(s *Spec) { s.Command = []string{"./gone"} }, ReasonStartFailed, "does not exist"},
		"not executable": {func(s *Spec) { s.Command = []string{"/dev/null"} }, ReasonStartFailed, "chmod +x"},
		"missing folder": {func(s *Spec) { s.Dir += "/gone" }, ReasonStartFailed, "working directory"},
		"NUL in a value": {func(s *Spec) { s.Env = append(s.Env, "A=\x00") }, ReasonStartFailed, "NUL"},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			spec := shellSpec(dir, `: >ran; succeed 0`)
			tc.change(&spec)
			mustFail(t, Run(t.Context(), spec, &memorySink{}), tc.reason, tc.words)
			if exists(dir, "ran") {
				t.Error("the connector ran")
			}
		})
	}
}
