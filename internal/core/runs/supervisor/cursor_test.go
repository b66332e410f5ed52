package supervisor

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
)

const fill = `fill() { head -c $1 /dev/zero | tr '\0' x; }; `

// Not parallel, since it counts the whole process's allocations.
func TestLargestCursorGoesThereAndBackInLittleMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it moves too many bytes")
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	first, _ := runShell(t, fill+fmt.Sprintf(`printf '{"type":"STATE","stream":"orders","cursor":"'; fill %d; echo '"}'; state items 1; succeed 0`, MaxCursorBytes-2))
	defer first.Release()
	mustSucceed(t, first)
	spec := shellSpec(t.TempDir(), `head -n 1 | tr -s x >start.json; succeed 0`)
	spec.State = first.Checkpoints
	mustSucceed(t, Run(t.Context(), spec, &memorySink{}))
	runtime.ReadMemStats(&after)
	if start := readFile(t, spec.Dir, "start.json"); first.Checkpoints["orders"].Size() != MaxCursorBytes || !strings.Contains(start, `"state":{"items":{"at":1},"orders":"x"},`) {
		t.Errorf("a cursor of %d bytes came back as %s", first.Checkpoints["orders"].Size(), start)
	}
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > MaxCursorBytes/8 {
		t.Errorf("allocated %d MiB", allocated>>20)
	}
}

func TestLongStateLines(t *testing.T) {
	t.Parallel()
	for name, tc := range map[string]struct {
		before, after string
		size          int
		reason, words string
		slow          bool
	}{
		"type first":     {before: `{"type":"STATE","stream":"orders","cursor":"`, after: `"}`, size: 3 << 20},
		"type last":      {before: `{"cursor":"`, after: `","stream":"orders","type":"STATE"}`, size: MaxLineBytes, slow: true},
		"invalid":        {before: `{"type":"STATE","stream":"orders","cursor":"`, after: `",}`, size: 3 << 20, reason: ReasonProtocolViolation, words: "invalid"},
		"no stream":      {before: `{"type":"STATE","cursor":"`, after: `"}`, size: 3 << 20, reason: ReasonProtocolViolation, words: "without a stream"},
		"a record":       {before: `{"type":"RECORD","data":"`, after: `"}`, size: MaxLineBytes, reason: ReasonLineTooLong, words: "32 MiB"},
		"a late record":  {before: `{"data":"`, after: `","type":"RECORD"}`, size: MaxLineBytes, reason: ReasonLineTooLong, words: "32 MiB", slow: true},
		"past the limit": {before: `{"type":"STATE","stream":"orders","cursor":"`, after: `"}`, size: MaxCursorBytes + 1<<20, reason: ReasonLineTooLong, words: "256 MiB", slow: true},
	} {
		t.Run(name, func(t *testing.T) {
			if tc.slow && testing.Short() {
				t.Skip("it moves too many bytes")
			}
			result, sink := runShell(t, fill+fmt.Sprintf(`record orders a; printf '%s'; fill %d; echo '%s'; record orders b; succeed 2`, tc.before, tc.size, tc.after))
			defer result.Release()
			if tc.reason != "" {
				mustFail(t, result, tc.reason, tc.words)
				return
			}
			mustSucceed(t, result)
			if got := cursors(result)["orders"]; got != `"`+strings.Repeat("x", tc.size)+`"` || len(sink.durable) != 2 {
				t.Errorf("a cursor of %d bytes, and the records %v", len(got), sink.durable)
			}
		})
	}
}

type damagedCursor struct{ error }

func (c damagedCursor) Size() int64     { return 2 }
func (c damagedCursor) Open() io.Reader { return iotest.ErrReader(c.error) }

func TestUnreadableCursorEndsTheRun(t *testing.T) {
	t.Parallel()
	damage := errors.New("damaged")
	spec := shellSpec(t.TempDir(), `start; succeed 0`)
	spec.State = map[string]Cursor{"orders": damagedCursor{damage}}
	if result := Run(t.Context(), spec, &memorySink{}); !errors.Is(result.SinkErr, damage) {
		t.Errorf("got %+v", result)
	}
}
