package reads_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

var (
	seed   = flag.Uint64("seed", 1, "seed of the random records and grants")
	rounds = flag.Int("grants", 20, "how many random grants to try")
)

// Each path must also give all that is granted, or silence would pass.
func TestNoReadRevealsAnythingOutsideARandomGrant(t *testing.T) {
	w := newWorld(t, *seed)
	for range testenv.Repeats(*rounds) {
		h := newHolder(w)
		bookmarks := map[string]string{}
		for _, stream := range h.terms.Streams {
			bookmarks[stream.Name] = h.checkChanges(stream.Name, api.ChangesBeginning, h.visible(stream.Name))
		}
		w.mutate()
		for _, stream := range streams {
			if bookmarks[stream] == "" {
				h.refused("/v1/streams/"+stream+"/records", api.CodeStreamNotGranted)
				h.refused("/v1/search?q=about&stream="+stream, api.CodeStreamNotGranted)
				continue
			}
			next := h.checkChanges(stream, bookmarks[stream], h.noticeable(stream))
			h.checkChanges(stream, next, nil)
			h.checkPages(stream, "desc", -1)
			h.checkPages(stream, "asc", 1)
		}
		h.checkCounts()
		h.checkBroadSearch()
		h.checkBlobs()
		for range 4 {
			h.checkRecord(pick(w, w.records))
		}
		if visible := h.visible(""); len(visible) > 0 {
			h.checkRecord(pick(w, visible))
		}
	}
}

// noticeable returns the records whose granted part changed in the last step.
func (h *holder) noticeable(stream string) (records []*record) {
	for _, r := range h.records {
		changed := r.born == h.step
		for field, step := range r.changed {
			changed = changed || step == h.step && h.seesField(r, field)
		}
		if changed && r.stream == stream && h.covers(r) {
			records = append(records, r)
		}
	}
	return records
}

// want and got spell records alike, so that lists can be compared.
func (h *holder) want(records []*record) (lines []string) {
	for _, r := range records {
		data := r.data()
		maps.DeleteFunc(data, func(field string, _ any) bool { return !h.seesField(r, field) })
		if r.deleted {
			data = nil
		}
		lines = append(lines, fmt.Sprint(r.address, r.deleted, string(Must(json.Marshal(data)))))
	}
	return lines
}

func got(records []api.Record) (lines []string) {
	for _, r := range records {
		var data map[string]any
		_ = json.Unmarshal(r.Data, &data) // a tombstone has none
		if file, ok := data["file"].(map[string]any); ok {
			delete(file["blob_ref"].(map[string]any), "fetch_url")
		}
		lines = append(lines, fmt.Sprint(address{r.ConnectionID, r.Stream, r.ID}, r.Deleted, string(Must(json.Marshal(data)))))
	}
	return lines
}

func (h *holder) same(what string, want, got any) {
	h.t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		h.failf("%s (-want +got):\n%s", what, diff)
	}
}

func (h *holder) allPages(path string) (records []api.Record, last api.RecordPage) {
	h.t.Helper()
	limit := 2 + h.random.IntN(6)
	for next := new(fmt.Sprintf("%s&limit=%d", path, limit)); next != nil; next = last.Links.Next {
		// A short or empty page would say that something was passed over.
		if last = read[api.RecordPage](h, *next); last.HasMore && len(last.Data) != limit || len(records) > 0 && len(last.Data) == 0 {
			h.failf("%s gave a page of %d", *next, len(last.Data))
		}
		records = append(records, last.Data...)
	}
	return records, last
}

func (h *holder) checkChanges(stream, since string, want []*record) (next string) {
	h.t.Helper()
	records, last := h.allPages("/v1/streams/" + stream + "/records?changes_since=" + since)
	h.same("changes to "+stream, slices.Sorted(slices.Values(h.want(want))), slices.Sorted(slices.Values(got(records))))
	return last.NextChangesSince
}

func (h *holder) checkPages(stream, order string, sign int) {
	want := h.want(inOrder(h.visible(stream), sign))
	records, last := h.allPages("/v1/streams/" + stream + "/records?count=exact&order=" + order)
	h.same(stream+" "+order, want, got(records))
	h.same("count of "+stream, int64(len(want)), last.Meta.Count.Value)

	var viaMCP struct{ Data api.RecordPage }
	text, _ := h.tool("query_records", map[string]any{"stream": stream, "order": order, "limit": 100})
	Check(json.Unmarshal([]byte(text), &viaMCP))
	h.same("query_records", want, got(viaMCP.Data.Data))

	// Narrowing by a hidden time would reveal it, a guess at a time.
	_, narrowed := h.tool("query_records", map[string]any{"stream": stream, "since": "2020-01-01"})
	h.same("whether since is allowed", h.seesField(&record{address: address{stream: stream}}, "at"), narrowed)
}

func (h *holder) checkCounts() {
	want, counted := map[string]int64{}, map[string]int64{}
	for _, id := range h.terms.ConnectionIDs {
		for _, stream := range h.terms.Streams {
			want[id+stream.Name] = 0
		}
	}
	for _, r := range h.visible("") {
		want[r.connection+r.stream]++
	}
	for _, row := range read[api.List[api.Stream]](h, "/v1/streams").Data {
		counted[row.ConnectionID+row.Name] = row.RecordCount
	}
	h.same("streams", want, counted)

	var schema struct{ Streams []api.StreamSchema }
	text, _ := h.tool("schema", map[string]any{})
	Check(json.Unmarshal([]byte(text), &schema))
	clear(counted)
	for _, stream := range schema.Streams {
		for _, row := range stream.Connections {
			counted[row.ConnectionID+row.Name] = row.RecordCount
		}
	}
	h.same("schema", want, counted)
}

func (h *holder) search(text string) (found []string) {
	for cursor, more := "", true; more; {
		page := read[api.SearchPage](h, "/v1/search?limit=7&q="+text+"&cursor="+cursor)
		for _, result := range page.Data {
			found = append(found, fmt.Sprint(address{result.ConnectionID, result.Stream, result.RecordKey}))
			if r := (&record{address: address{stream: result.Stream}}); result.OccurredAt != nil && !h.seesField(r, "at") {
				h.failf("a search result tells a hidden time: %+v", result)
			}
		}
		cursor, more = page.NextCursor, page.HasMore
	}
	return slices.Sorted(slices.Values(found))
}

// Every record's body has the word "About", and every key begins with "key".
func (h *holder) checkBroadSearch() {
	for word, field := range map[string]string{"about": "body", "key": "id"} {
		var want []string
		for _, r := range h.visible("") {
			if h.seesField(r, field) {
				want = append(want, fmt.Sprint(r.address))
			}
		}
		slices.Sort(want)
		h.same("search for "+word, want, h.search(word))
	}
}

func (h *holder) checkBlobs() {
	permitted := h.permitted()
	for id, content := range h.blobs {
		if !permitted[id] {
			h.refused("/v1/blobs/"+id, api.CodeBlobNotFound)
		} else {
			h.same("blob", content, h.send(http.MethodGet, "/v1/blobs/"+id, "").Body)
		}
	}
}

// checkRecord asks for one record by its key, and by each thing that it says.
func (h *holder) checkRecord(r *record) {
	path := "/v1/streams/" + r.stream + "/records/" + r.key + "?connection_id=" + r.connection
	switch _, granted := h.stream(r.stream); {
	case !granted:
		h.refused(path, api.CodeStreamNotGranted)
	case !slices.Contains(h.terms.ConnectionIDs, r.connection):
		h.refused(path, api.CodeInsufficientScope)
	case !h.sees(r):
		h.refused(path, api.CodeNotFound)
	default:
		h.same(path, h.want([]*record{r}), got([]api.Record{read[api.Record](h, path)}))
	}
	_, fetched := h.tool("fetch", map[string]any{"id": r.connection + "/" + r.stream + "/" + r.key})
	h.same("fetch", h.sees(r), fetched)

	for _, field := range markedFields {
		var want []string
		if h.sees(r) && h.seesField(r, field) {
			want = []string{fmt.Sprint(r.address)}
		}
		// With the key too: a match must not be completed from a hidden field.
		h.same("search in "+field, want, h.search(r.key+"+"+r.markers[field]))
		text, _ := h.tool("search", map[string]any{"q": r.markers[field]})
		h.same("the search tool, in "+field, want != nil, strings.Contains(text, r.key))
	}
}
