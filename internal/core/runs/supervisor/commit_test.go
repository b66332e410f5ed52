package supervisor

import (
	"fmt"
	"slices"
	"testing"
)

func (m *memorySink) Commit(stream string, cursor Cursor) error {
	m.commits = append(m.commits, fmt.Sprintf("%s %s after %v", stream, cursor, m.durable))
	return nil
}

func TestAnEarlyCommitFollowsItsRecordsAndPassesNoGap(t *testing.T) {
	result, sink := runShell(t, `start
commit() { say '{"type":"STATE","stream":"'$1'","commit":true,"cursor":{"at":'$2'}}'; }
record orders a; commit orders 1; commit undeclared 1
record orders b; state orders 2
say '{"type":"DETAIL_GAP","stream":"orders","record_key":"c"}'
commit orders 3; exit 1`)
	mustFail(t, result, ReasonExitWithoutDone, "")
	if want := []string{`orders {"at":1} after [orders/a]`}; !slices.Equal(sink.commits, want) {
		t.Errorf("commits = %q, want %q", sink.commits, want)
	}
}
