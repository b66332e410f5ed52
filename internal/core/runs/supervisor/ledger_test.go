package supervisor

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/pkg/connector"
)

const ledgerPrelude = `
cover() { say '{"type":"DETAIL_COVERAGE","stream":"'$1'","state_stream":"'$2'","required_keys":['$3'],"hydrated_keys":['$4']'$5'}'; }
gap() { say '{"type":"DETAIL_GAP","stream":"'$1'","record_key":'$2',"detail_locator":{"kind":"item"}'$3'}'; }
broke() { say '{"type":"SKIP_RESULT","stream":"'$1'","reason":"stream_collection_failed"}'; }
page() { say '{"type":"DETAIL_GAPS_PAGE_REQUEST","request_id":"p"'$1'}'; reply; }
`

func TestWhichCheckpointsCommit(t *testing.T) {
	t.Parallel()
	manifest := &connector.Manifest{Streams: []connector.Stream{
		{Name: "chats"}, {Name: "groups"}, {Name: "detail"},
		{Name: "texts", StateStream: "chats"}, {Name: "files", ParentStreams: []string{"chats", "groups"}},
	}}
	const (
		covered = `cover files chats; cover files groups; `
		ok      = `; succeed 0`
		partly  = `; fail 0 stream_collection_failed; exit 1`
		all     = "chats detail groups texts"
	)
	for name, tc := range map[string]struct{ script, commits, reason string }{
		"all covered":           {covered + `cover detail chats '7,"b"' '"7","b"'` + ok, all, ""},
		"empty own report":      {covered + `cover groups groups` + ok, all, ""},
		"own shortfall":         {covered + `cover groups groups 1` + ok, "chats detail texts", ""},
		"a child is silent":     {`cover files chats` + ok, "chats detail texts", ""},
		"a key is missing":      {covered + `cover detail chats 1,2 1` + ok, "detail groups", ""},
		"hydrated later":        {covered + `cover detail chats 1; cover detail chats 1 1` + ok, all, ""},
		"skipped for good":      {covered + `cover detail chats 1 '' ',"optional_skip_keys":[1]'` + ok, all, ""},
		"gap claimed, not sent": {covered + `cover detail chats 1 '' ',"gap_keys":[1]'` + ok, "detail groups", ""},
		"gap sent":              {covered + `cover detail chats 1; gap detail '"1"'` + ok, all, ""},
		"gap of another stream": {covered + `cover detail chats 1; gap files 1` + ok, "detail groups", ""},
		"gap names its parent":  {covered + `gap files 1 ',"parent_stream":"groups"'; cover files groups 1` + ok, all, ""},
		"gap of another parent": {covered + `gap files 1 ',"parent_stream":"chats"'; cover files groups 1` + ok, "chats detail texts", ""},
		"gap omits the parent":  {covered + `gap files 1; cover files groups 1` + ok, "chats detail texts", ""},
		"gap too big to keep":   {covered + `gap groups "\"$(printf %0300000d 0)\""` + ok, "chats detail texts", ""},
		"shared stream reports": {covered + `cover texts chats; cover texts texts` + ok, all, ""},
		"undeclared parent":     {covered + `cover files detail` + ok, "", ReasonProtocolViolation},
		"keys are objects":      {covered + `cover detail chats '{}'` + ok, "", ReasonProtocolViolation},

		"one stream fails":       {covered + `broke groups` + partly, "chats detail texts", ReasonConnectorFailed},
		"a sharing child fails":  {covered + `broke texts` + partly, "detail groups", ReasonConnectorFailed},
		"a gating child fails":   {covered + `broke files` + partly, "detail", ReasonConnectorFailed},
		"fails, and falls short": {`cover files chats; broke detail` + partly, "chats texts", ReasonConnectorFailed},
		"names no stream":        {covered + `broke elsewhere` + partly, "", ReasonConnectorFailed},
		"another code":           {covered + `broke groups; fail 0 oops; exit 1`, "", ReasonConnectorFailed},
		"fails with exit 0":      {covered + `broke groups; fail 0 stream_collection_failed`, "", ReasonConnectorFailed},
		"fails and miscounts":    {covered + `broke groups; fail 5 stream_collection_failed; exit 1`, "", ReasonConnectorFailed},
	} {
		t.Run(name, func(t *testing.T) {
			spec, sink := shellSpec(t.TempDir(), ledgerPrelude+`for s in `+all+`; do state $s 1; done; `+tc.script), &memorySink{}
			spec.Manifest = manifest
			result := Run(t.Context(), spec, sink)
			if tc.reason == "" {
				mustSucceed(t, result)
			} else {
				mustFail(t, result, tc.reason, "")
			}
			if got := strings.Join(slices.Sorted(maps.Keys(result.Checkpoints)), " "); got != tc.commits {
				t.Errorf("commits %q, want %q", got, tc.commits)
			}
			if held := strings.Count(fmt.Sprint(sink.notes), "checkpoint_held"); tc.commits != "" && held+len(result.Checkpoints) != 4 {
				t.Errorf("the owner was told of %d held checkpoints: %v", held, sink.notes)
			}
		})
	}
}

func runWithGaps(t *testing.T, gaps json.RawMessage, script string) (Result, string) {
	t.Helper()
	spec := shellSpec(t.TempDir(), ledgerPrelude+`start; `+script+`; succeed 0`)
	spec.Gaps, spec.State = gaps, map[string]Cursor{"orders": HeldCursor("{}")}
	result := Run(t.Context(), spec, &memorySink{})
	mustSucceed(t, result)
	return result, spec.Dir
}

func TestGapsLastUntilRecovered(t *testing.T) {
	t.Parallel()
	keys := func(gaps json.RawMessage) string { return gjson.GetBytes(gaps, "#.record_key").Raw }
	first, _ := runWithGaps(t, nil, `gap items 1; gap items '"b"'; gap items 3; gap items 3; gap elsewhere 4`)
	if keys(first.Gaps) != `[1,"b",3]` {
		t.Fatalf("stored %s", first.Gaps)
	}
	id := gjson.GetBytes(first.Gaps, "0.gap_id").Str
	second, dir := runWithGaps(t, first.Gaps, `page
		say '{"type":"DETAIL_GAP_ATTEMPTED","gap_id":"`+id+`"}'; say '{"type":"DETAIL_GAP_RECOVERED","gap_id":"`+id+`"}'
		cover items orders '"b"' '"b"'`)
	offered := gjson.Get(readFile(t, dir, "start.json"), "detail_gaps")
	wantFirst := `{"gap_id":"` + id + `","stream":"items","status":"pending","record_key":1,"detail_locator":{"kind":"item"}}`
	if offered.Get("#").Int() != 3 || offered.Get("0").Raw != wantFirst || keys(second.Gaps) != `[3]` {
		t.Fatalf("offered %s, then stored %s", offered, second.Gaps)
	}
	if reply := readFile(t, dir, "replies.json"); reply != `{"type":"DETAIL_GAPS_PAGE_RESPONSE","request_id":"p","reference_only":true,"detail_gaps":[]}` {
		t.Errorf("the last page was %s", reply)
	}
	if third, _ := runWithGaps(t, second.Gaps, `cover items orders 3 3`); string(third.Gaps) != "[]" {
		t.Errorf("stored %s", third.Gaps)
	}
}

func TestGapsArePagedAndTakeTurns(t *testing.T) {
	t.Parallel()
	first, _ := runWithGaps(t, nil, `seq 5000 | sed 's/.*/{"type":"DETAIL_GAP","stream":"items","record_key":&}/'; gap orders 0`)
	second, dir := runWithGaps(t, first.Gaps, `page ',"streams":["orders"]'; page ',"max_bytes":1'`)
	inStart := gjson.Get(readFile(t, dir, "start.json"), "detail_gaps.#").Int()
	got := gjson.Get(readFile(t, dir, "replies.json"), "..#.detail_gaps.#.record_key").Raw
	if want := fmt.Sprintf("[[0],[%d]]", inStart+1); inStart < 1000 || inStart >= 5000 || got != want {
		t.Errorf("%d gaps in START, then pages %s, want %s", inStart, got, want)
	}
	if next, total := gjson.GetBytes(second.Gaps, "0.record_key").Int(), gjson.GetBytes(second.Gaps, "#").Int(); next != inStart+2 || total != 5001 {
		t.Errorf("the next run starts at %d of %d", next, total)
	}
}

func TestGapsPastTheLimitHoldTheCheckpoint(t *testing.T) {
	t.Parallel()
	l := newLedger(&connector.Manifest{Streams: []connector.Stream{{Name: "orders"}, {Name: "items"}}})
	l.cursors["orders"] = HeldCursor("{}")
	locator := raw(`"` + strings.Repeat("x", 200<<10) + `"`)
	for i := 0; !l.overflowed["items"] && i < 100; i++ {
		if err := l.addGap(gap{Stream: "items", ParentStream: "orders", RecordKey: raw(fmt.Sprint(i)), Locator: locator}); err != nil {
			t.Fatal(err)
		}
	}
	if checkpoints, gaps := l.settle(func(Note) {}); len(checkpoints) != 0 || len(gaps) > maxGapBytes {
		t.Errorf("commits %v with %d bytes of gaps", checkpoints, len(gaps))
	}
}

func TestUnreadableGapsRestartCollection(t *testing.T) {
	t.Parallel()
	result, dir := runWithGaps(t, raw(`{"torn`), `:`)
	if start := readFile(t, dir, "start.json"); !strings.Contains(start, `"state":null`) || string(result.Gaps) != "[]" {
		t.Errorf("START %s, gaps %s", start, result.Gaps)
	}
}
