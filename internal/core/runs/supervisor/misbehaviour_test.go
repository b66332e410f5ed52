package supervisor

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"pdpp/internal/testenv"
)

// Each connector first sends a record, which is kept, and a cursor, which is not.
func TestMisbehaviourFailsTheRun(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for name, tc := range map[string]struct{ script, reason, words string }{
		"exit 0 without DONE":  {`exit 0`, ReasonExitWithoutDone, "exited with status 0 without sending DONE. Read `pdppctl runs logs run_1`"},
		"crash":                {`kill -9 $$`, ReasonExitWithoutDone, "signal 9"},
		"crash within a line":  {`printf '{"type":"REC'; exit 3`, ReasonExitWithoutDone, "status 3"},
		"success, then exit 1": {`succeed 1; exit 1`, ReasonExitStatus, "status 1"},
		"failure, then exit 0": {`fail 1 oops`, ReasonConnectorFailed, "it broke"},
		"failure without why":  {`say '{"type":"DONE","status":"failed"}'; exit 1`, ReasonConnectorFailed, "without saying why"},
		"cancels itself":       {`say '{"type":"DONE","status":"cancelled"}'; exit 1`, ReasonConnectorCancelled, "cancelled its own run"},
		"overstates its count": {`succeed 2; cat`, ReasonCountMismatch, "reported 2 records but sent 1"},
		"gives no count":       {`say '{"type":"DONE","status":"succeeded"}'`, ReasonProtocolViolation, "records_emitted"},
		"count is text":        {`succeed '"1"'`, ReasonProtocolViolation, `"records_emitted"`},
		"unknown status":       {`say '{"type":"DONE","status":"ok"}'`, ReasonProtocolViolation, `"ok"`},
		"malformed code":       {`fail 1 Oops; exit 1`, ReasonProtocolViolation, "it broke"},
		"unknown hint":         {`say '{"type":"SKIP_RESULT","recovery_hint":"pray"}'`, ReasonProtocolViolation, "recovery_hint"},
		"output after DONE":    {`succeed 1; record orders b`, ReasonProtocolViolation, "line 4 after DONE"},
		"logs on stdout":       {`echo Starting up; sleep 60`, ReasonProtocolViolation, `"Starting up" on line 3`},
		"invalid JSON":         {`say '{"type":"RECORD","stream":"orders",}'`, ReasonProtocolViolation, "invalid"},
		"two objects a line":   {`say '{"type":"PROGRESS"}{"type":"PROGRESS"}'`, ReasonProtocolViolation, "invalid"},
		"bottomless JSON":      {`printf '{"a":'; head -c 8000000 /dev/zero | tr '\0' '['; echo`, ReasonProtocolViolation, "too deeply"},
		"unknown type":         {`say '{"type":"HELLO"}'`, ReasonProtocolViolation, `"HELLO"`},
		"record lacks stream":  {`say '{"type":"RECORD","key":"b"}'`, ReasonProtocolViolation, "without a stream"},
		"state lacks cursor":   {`say '{"type":"STATE","stream":"items"}'`, ReasonProtocolViolation, "STATE"},
		"output while asking":  {`say '{"type":"INTERACTION","request_id":"1"}'; succeed 1; cat`, ReasonProtocolViolation, "while waiting"},
		"exit while asking":    {`say '{"type":"INTERACTION","request_id":"1"}'`, ReasonExitWithoutDone, "status 0"},
		"never reads replies":  {`yes '{"type":"DETAIL_GAPS_PAGE_REQUEST","request_id":"1"}'`, ReasonProtocolViolation, "without reading"},
		"floods stderr":        {`yes "$(printf %0999d 0)" >&2`, ReasonOutputFlood, "16 MiB to stderr"},
		"endless stderr line":  {`cat /dev/zero >&2`, ReasonOutputFlood, "16 MiB to stderr"},
		"floods stdout":        {`yes ''`, ReasonOutputFlood, "1000000 lines"},
		"kills its keeper":     {`start; sleep 60 & kill -9 $PPID; wait`, ReasonExitWithoutDone, "was killed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			result, sink := runShell(t, `record orders a; state orders 1; `+tc.script)
			mustFail(t, result, tc.reason, tc.words)
			if !slices.Equal(sink.durable, []string{"orders/a"}) || result.Checkpoints != nil || result.Gaps != nil {
				t.Errorf("kept records %v and checkpoints %v", sink.durable, cursors(result))
			}
		})
	}
}

func TestHangsFailTheRun(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	for name, tc := range map[string]struct{ script, reason, words string }{
		"silent":            {`sleep 60`, ReasonIdleTimeout, "sent nothing for 1s"},
		"only stderr":       {`while :; do echo waiting >&2; sleep 0.1; done`, ReasonIdleTimeout, "sent nothing"},
		"stopped":           {`kill -STOP $$`, ReasonIdleTimeout, "sent nothing"},
		"closes stdout":     {`exec >&-; sleep 60`, ReasonExitWithoutDone, "closed its standard output"},
		"stays after DONE":  {`succeed 0; sleep 60`, ReasonExitTimeout, "had not exited"},
		"stays after error": {`fail 0 oops; sleep 60`, ReasonConnectorFailed, "it broke"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			spec := shellSpec(t.TempDir(), tc.script)
			spec.IdleTimeout = time.Second
			mustFail(t, Run(t.Context(), spec, &memorySink{}), tc.reason, tc.words)
		})
	}
}

// Not parallel, since it counts the whole process's allocations.
func TestEndlessLineIsRefusedInBoundedMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	result, _ := runShell(t, `cat /dev/zero`)
	runtime.ReadMemStats(&after)
	mustFail(t, result, ReasonLineTooLong, "32 MiB")
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 3*MaxLineBytes {
		t.Errorf("allocated %d MiB", allocated>>20)
	}
}

func TestLineLimitIsExact(t *testing.T) {
	t.Parallel()
	for _, size := range []int{MaxLineBytes, MaxLineBytes + 1} {
		lines := readLines(strings.NewReader("{}\n"+strings.Repeat("x", size)+"\n{}\n"), nil)
		read := 0
		for batch := range lines.batches {
			read += len(batch)
			lines.next <- struct{}{}
		}
		if fits := size == MaxLineBytes; lines.tooLong == fits || fits != (read == size+7) {
			t.Errorf("a line of %d bytes: tooLong = %v after %d bytes", size, lines.tooLong, read)
		}
	}
}

func TestNoisyConnectorIsAbridged(t *testing.T) {
	t.Parallel()
	result, sink := runShell(t, `
		seq 5000 >&2
		seq 5000 | sed 's/.*/{"type":"PROGRESS","count":&}/'
		seq 5000 | sed 's/.*/{"type":"SKIP_RESULT","reason":"odd","message":"&"}/'
		succeed 0`)
	mustSucceed(t, result)
	stderr := sink.notesOf(NoteStderr)
	if len(stderr) != 200 || stderr[0].Message != "1" || stderr[99].Message != "100" || stderr[100].Message != "4901" || stderr[199].Message != "5000" {
		t.Errorf("stderr notes: %v", stderr)
	}
	if n := len(sink.progress); n > 500 || sink.progress[n-1].Count != 5000 {
		t.Errorf("%d progress calls, the last %+v", n, sink.progress[n-1])
	}
	remarks := fmt.Sprint(sink.notesOf(NoteRuntime))
	if len(sink.notesOf(NoteSkip)) != 200 || result.Tally.Skips != 5000 || !strings.Contains(remarks, "200 of 5000 skip") || !strings.Contains(remarks, "4800") {
		t.Errorf("%d of %d skips noted; remarks: %s", len(sink.notesOf(NoteSkip)), result.Tally.Skips, remarks)
	}
}

func TestNotesHoldNoSecretsOrRejectedRecords(t *testing.T) {
	t.Parallel()
	spec, sink := shellSpec(t.TempDir(), `
		say 'raw s3cr"et/x and https://h/?k=s3cr%22et%2Fx and "s3cr\"et/x"' >&2
		printf '%01996d%s\n' 0 's3cr"et/x' >&2
		say 'key-line-two' >&2
		say '{"type":"PROGRESS","message":"s3cr\"et/x"}'
		say '{"type":"SKIP_RESULT","reason":"shape_check_failed","message":"s3cr\"et/x","diagnostics":{"record":{"body":"s3cret diary"}}}'
		say '{"type":"ASSISTANCE","message":"s3cr\"et/x","owner_action":"act_elsewhere"}'
		say '{"type":"DONE","status":"failed","error":{"message":"refused s3cr\"et/x"}}'; exit 1`), &memorySink{}
	spec.Secrets = []string{`s3cr"et/x`, "key-line-one\nkey-line-two\n", "", "a"}
	result := Run(t.Context(), spec, sink)
	mustFail(t, result, ReasonConnectorFailed, "refused [redacted]")
	all := fmt.Sprint(sink.notes, sink.progress)
	if strings.Contains(all, "s3c") || strings.Contains(all, "key-line") || strings.Count(all, "[redacted]") != 8 {
		t.Errorf("the sink saw %s", all)
	}
}

func BenchmarkRecords(b *testing.B) {
	line := fmt.Sprintf(`{"type":"RECORD","stream":"orders","key":"k","data":{"id":"k","total":12.5,"tags":["a","b"],"body":%q}}`,
		strings.Repeat("some words ", 36))
	b.SetBytes(int64(len(line)))
	b.ReportAllocs()
	spec := shellSpec(b.TempDir(), fmt.Sprintf(`yes '%s' | head -n %d; succeed %[2]d`, line, b.N))
	if result := Run(b.Context(), spec, &discardSink{}); result.Failure != nil {
		b.Fatal(result.Failure)
	}
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "records/s")
}

type discardSink struct{ memorySink }

func (*discardSink) Record(string, []byte) error { return nil }
