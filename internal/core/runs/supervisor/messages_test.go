package supervisor

import (
	"encoding/gob"
	"fmt"
	"io"
	"strings"
	"testing"
)

// FuzzMessages checks that no output crashes a session, shows a secret, or
// leaves gaps that the next run cannot read.
func FuzzMessages(f *testing.F) {
	f.Add(`{"type":"RECORD","stream":"orders","key":"a"}
{"type":"PROGRESS","message":"hunter2","count":1}
{"type":"SKIP_RESULT","stream":"hunter2","reason":"stream_collection_failed","recovery_hint":{"action":"unknown"}}
{"type":"DETAIL_GAP","stream":"items","record_key":1,"gap_id":"g","detail_locator":{}}
{"type":"DETAIL_COVERAGE","stream":"items","state_stream":"orders","required_keys":[1,"b"],"hydrated_keys":["b"]}
{"type":"DETAIL_GAPS_PAGE_REQUEST","request_id":"p","max_bytes":9}
{"type":"STATE","stream":"orders","cursor":{}}
{"type":"DONE","status":"failed","records_emitted":1,"error":{"code":"hunter2","message":"hunter2"}}
`)
	f.Add(`{"type":"INTERACTION","request_id":"q","schema":{"required":["a"],"properties":{"a":{"type":["integer"],"enum":[1]}}}}`)
	f.Add("hunter2\n")
	f.Fuzz(func(t *testing.T, stdout string) {
		spec, sink := shellSpec("", ""), &memorySink{}
		spec.Secrets = []string{"hunter2"}
		s := newSession(spec, sink, &process{input: make(chan io.Reader, maxUnread), encoder: gob.NewEncoder(io.Discard), endInput: func() {}})
		<-s.stderr.done // There is no stderr to read.
		err := s.handleBatch(t.Context(), []byte(stdout))
		s.withdrawQuestion()
		result := s.conclude(t.Context(), err)
		if shown := fmt.Sprintf("%v %v %#v", sink.notes, sink.progress, result.Failure); strings.Contains(shown, "hunter2") {
			t.Errorf("the owner is shown %s", shown)
		}
		_, saved := s.ledger.settle(func(Note) {})
		next := newLedger(spec.Manifest)
		if err := next.gaps.load(saved); err != nil || len(next.gaps.byItem) != len(s.ledger.gaps.byItem) {
			t.Errorf("%d gaps were saved as %s: %v", len(s.ledger.gaps.byItem), saved, err)
		}
	})
}
