package reads_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// The matches lie far enough apart for a scan to take several transactions, and
// to give up the order for the log.
func TestRareMatchesInALongStreamComeOnceAndInOrder(t *testing.T) {
	w, ctx := newWorld(t, 1), t.Context()
	ranks := []int{10, 11, 12, 21_000, 21_001, 21_002}
	var lines strings.Builder
	for i := range 21_011 {
		rank, subject := i*11%21_011, "common"
		if slices.Contains(ranks, rank) {
			subject = "needle"
		}
		fmt.Fprintf(&lines, `{"key":"r%d","data":{"id":"r%[1]d","rank":%[1]d,"subject":%q,"body":"a hidden needle"}}`+"\n", rank, subject)
	}
	Must(w.owner.Ingest(ctx, api.IngestTarget{ConnectionID: w.connections[0]}, "notes", strings.NewReader(lines.String())))
	grant := Must(w.owner.CreateGrant(ctx, api.NewGrant{
		ClientName: "app", ConnectionIDs: w.connections, Streams: []api.StreamRequest{{Name: "notes", Fields: []string{"subject"}}},
	}))
	app := client.New(client.Options{Socket: w.Socket, Token: grant.Token})
	defer app.Close()

	want := []string{"r21002", "r21001", "r21000", "r12", "r11", "r10"}
	var found []string
	for query := (api.SearchQuery{Text: "needle", Page: api.Page{Limit: 2}}); len(found) == 0 || query.Cursor != ""; {
		page := Must(app.Search(ctx, query))
		for _, result := range page.Data {
			found = append(found, result.RecordKey)
		}
		query.Cursor = page.NextCursor
	}
	if !slices.Equal(found, want) {
		t.Errorf("search found %v, want %v", found, want)
	}

	found = nil
	filtered := Must(w.owner.StreamRecords(ctx, "notes", api.RecordQuery{Order: "asc", Filters: []api.Filter{{Field: "subject", Value: "needle"}}}))
	for _, record := range filtered.Data {
		found = append(found, record.ID)
	}
	slices.Reverse(want)
	if !slices.Equal(found, want) {
		t.Errorf("the filter found %v, want %v", found, want)
	}
}

func TestLargeRecordsEndAPageEarly(t *testing.T) {
	w, ctx := newWorld(t, 1), t.Context()
	for i, id := range w.connections {
		line := fmt.Sprintf(`{"key":"big","data":{"id":"big","rank":%d,"body":%q}}`, 100+i, strings.Repeat("x", 3<<20))
		Must(w.owner.Ingest(ctx, api.IngestTarget{ConnectionID: id}, "notes", strings.NewReader(line)))
	}
	first := Must(w.owner.StreamRecords(ctx, "notes", api.RecordQuery{}))
	second := Must(w.owner.StreamRecords(ctx, "notes", api.RecordQuery{Page: api.Page{Cursor: first.NextCursor}}))
	if len(first.Data) != 2 || len(second.Data) != 25 || second.Data[0].ConnectionID != w.connections[0] || second.Data[0].ID != "big" {
		t.Errorf("the pages hold %d and %d records, want 2 and then 25 that begin with the last large one", len(first.Data), len(second.Data))
	}
}
