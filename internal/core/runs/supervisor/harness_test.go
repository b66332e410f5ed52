package supervisor

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/tidwall/gjson"
	"go.uber.org/goleak"

	"pdpp/pkg/connector"
)

func TestMain(m *testing.M) {
	KeepIfAsked()
	if dir := os.Getenv("SUPERVISE_IN"); dir != "" {
		Run(context.Background(), shellSpec(dir, os.Getenv("SUPERVISE_SCRIPT")), &memorySink{})
		return
	}
	goleak.VerifyTestMain(m)
}

// prelude gives the shell connectors of these tests a vocabulary.
const prelude = `
say() { printf '%s\n' "$1"; }
start() { read -r line; say "$line" >start.json; }
reply() { read -r line; say "$line" >>replies.json; }
record() { say '{"type":"RECORD","stream":"'$1'","key":"'$2'","data":{"id":"'$2'"}}'; }
state() { say '{"type":"STATE","stream":"'$1'","cursor":{"at":'$2'}}'; }
succeed() { say '{"type":"DONE","status":"succeeded","records_emitted":'$1'}'; }
fail() { say '{"type":"DONE","status":"failed","records_emitted":'$1',"error":{"code":"'$2'","message":"it broke","retryable":true}}'; }
`

func shellSpec(dir, script string) Spec {
	return Spec{
		RunID: "run_1", Dir: dir, Command: []string{"sh", "-c", prelude + script}, Env: []string{"PATH=" + os.Getenv("PATH")},
		Manifest: &connector.Manifest{Key: "shop", Streams: []connector.Stream{{Name: "orders"}, {Name: "items"}}},
	}
}

func runShell(t *testing.T, script string) (Result, *memorySink) {
	t.Helper()
	sink := &memorySink{}
	return Run(t.Context(), shellSpec(t.TempDir(), script), sink), sink
}

// memorySink keeps what it is given. Its hooks are optional.
type memorySink struct {
	onRecord, onFlush func() error
	onAsk             func(context.Context, Question) Answer

	mu               sync.Mutex
	pending, durable []string
	commits          []string
	flushes          int
	progress         []connector.Progress
	notes            []Note
}

func (m *memorySink) Record(stream string, line []byte) error {
	m.pending = append(m.pending, stream+"/"+gjson.GetBytes(line, "key").String())
	if m.onRecord != nil {
		return m.onRecord()
	}
	return nil
}

func (m *memorySink) Flush() error {
	m.flushes++
	m.durable, m.pending = append(m.durable, m.pending...), nil
	if m.onFlush != nil {
		return m.onFlush()
	}
	return nil
}

func (m *memorySink) Progress(p connector.Progress) { m.progress = append(m.progress, p) }

func (m *memorySink) Note(n Note) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.notes = append(m.notes, n)
}

func (m *memorySink) Ask(ctx context.Context, q Question) Answer {
	if m.onAsk != nil {
		return m.onAsk(ctx, q)
	}
	<-ctx.Done()
	return Answer{Cancelled: true}
}

func (m *memorySink) notesOf(kind NoteKind) []Note {
	return slices.DeleteFunc(slices.Clone(m.notes), func(n Note) bool { return n.Kind != kind })
}

func mustSucceed(t *testing.T, result Result) {
	t.Helper()
	if result.Cancelled || result.SinkErr != nil || result.Failure != nil {
		t.Fatalf("the run did not succeed: %+v", result)
	}
}

func mustFail(t *testing.T, result Result, reason, words string) {
	t.Helper()
	if result.Failure == nil || result.Failure.Reason != reason || !strings.Contains(result.Failure.Message, words) {
		t.Fatalf("got %#v in %+v, want a failure with reason %s that says %q", result.Failure, result, reason, words)
	}
}

func readFile(t *testing.T, dir, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(text))
}

func exists(dir, name string) bool {
	_, err := os.Stat(filepath.Join(dir, name))
	return err == nil
}

func waitFor(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !condition(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// survivors returns the processes listed in the file "pids" that still run.
// In a container, nobody may be there to collect an orphan that has ended.
func survivors(t *testing.T, dir string) []int {
	t.Helper()
	var alive []int
	for field := range strings.FieldsSeq(readFile(t, dir, "pids")) {
		pid, err := strconv.Atoi(field)
		if err != nil {
			t.Fatal(err)
		}
		if stat, _ := os.ReadFile("/proc/" + field + "/stat"); syscall.Kill(pid, 0) == nil && !strings.Contains(string(stat), ") Z ") {
			alive = append(alive, pid)
		}
	}
	return alive
}

func cursors(result Result) map[string]string {
	texts := map[string]string{}
	for stream, cursor := range result.Checkpoints {
		text, _ := io.ReadAll(cursor.Open())
		texts[stream] = string(text)
	}
	return texts
}

func raw(text string) json.RawMessage { return json.RawMessage(text) }
