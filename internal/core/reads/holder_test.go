package reads_test

import (
	"cmp"
	"encoding/json"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// holder is the client of a random grant, with its own reading of the terms.
type holder struct {
	*world
	terms  api.NewGrant
	token  string
	issued int
}

func newHolder(w *world) *holder {
	terms := api.NewGrant{ClientName: "random", ConnectionIDs: some(w, w.connections)}
	if w.random.IntN(4) == 0 {
		terms.AccessMode = api.AccessSingleUse
	}
	for _, name := range some(w, streams) {
		stream := api.StreamRequest{Name: name}
		if w.random.IntN(4) > 0 {
			stream.Fields = some(w, optional)
		}
		if w.random.IntN(2) == 0 {
			stream.TimeRange.Since = w.day()
		}
		if until, since := w.day(), stream.TimeRange.Since; w.random.IntN(2) == 0 && (since == nil || since.Before(*until)) {
			stream.TimeRange.Until = until
		}
		if w.random.IntN(4) == 0 {
			for range 10 {
				stream.Resources = append(stream.Resources, pick(w, w.records).key)
			}
		}
		terms.Streams = append(terms.Streams, stream)
	}
	return &holder{world: w, terms: terms, token: Must(w.owner.CreateGrant(w.t.Context(), terms)).Token, issued: w.step}
}

func (h *holder) stream(name string) (api.StreamRequest, bool) {
	for _, stream := range h.terms.Streams {
		if stream.Name == name {
			return stream, true
		}
	}
	return api.StreamRequest{}, false
}

// covers says whether a record, or its tombstone, is within the grant.
func (h *holder) covers(r *record) bool {
	stream, granted := h.stream(r.stream)
	since, until := stream.TimeRange.Since, stream.TimeRange.Until
	return granted && slices.Contains(h.terms.ConnectionIDs, r.connection) &&
		(stream.Resources == nil || slices.Contains(stream.Resources, r.key)) &&
		(h.terms.AccessMode != api.AccessSingleUse || r.born <= h.issued) &&
		(since == nil || r.at != nil && r.at.Unix() >= since.Unix()) &&
		(until == nil || r.at != nil && r.at.Unix() < until.Unix())
}

func (h *holder) sees(r *record) bool { return h.covers(r) && !r.deleted }

func (h *holder) seesField(r *record, field string) bool {
	stream, _ := h.stream(r.stream)
	return field == "id" || field != "undeclared" && (stream.Fields == nil || slices.Contains(stream.Fields, field))
}

func (h *holder) visible(stream string) (records []*record) {
	for _, r := range h.records {
		if h.sees(r) && cmp.Or(stream, r.stream) == r.stream {
			records = append(records, r)
		}
	}
	return records
}

// permitted is every marker, key and blob id that an answer may hold.
func (h *holder) permitted() map[string]bool {
	permitted := map[string]bool{}
	for _, r := range h.records {
		permitted[r.key] = permitted[r.key] || h.covers(r)
		for field, marker := range r.markers {
			permitted[marker] = h.sees(r) && h.seesField(r, field)
		}
		if r.blob != "" && h.sees(r) && h.seesField(r, "file") {
			permitted[r.blob], permitted[h.blobs[r.blob]] = true, true
		}
	}
	return permitted
}

var telling = regexp.MustCompile(`mark[0-9]{5,}z|key[0-9]{3,}z|blob_[a-z0-9]{8}_[0-9a-f]{64}|cin_[a-z0-9]{8}`)

// send is the holder's only way to the daemon, so every answer is inspected.
func (h *holder) send(method, path, body string) testenv.Response {
	h.t.Helper()
	resp := h.Do(testenv.Request{Method: method, Path: path, Body: body, Bearer: h.token})
	permitted := h.permitted()
	// A request id is random, and may spell a key by chance.
	for _, found := range telling.FindAllString(strings.ReplaceAll(resp.Body, resp.Header.Get(api.HeaderRequestID), ""), -1) {
		if !permitted[found] && !slices.Contains(h.terms.ConnectionIDs, found) {
			h.failf("%s %s reveals %s:\n%s", path, body, found, resp.Body)
		}
	}
	return resp
}

func (h *holder) failf(format string, args ...any) {
	h.t.Helper()
	h.t.Fatalf("with the grant %s\n"+format, append([]any{Must(json.Marshal(h.terms))}, args...)...)
}

func read[T any](h *holder, path string) (answer T) {
	h.t.Helper()
	if resp := h.send(http.MethodGet, path, ""); resp.Status != http.StatusOK || json.Unmarshal([]byte(resp.Body), &answer) != nil {
		h.failf("GET %s: %d %s", path, resp.Status, resp.Body)
	}
	return answer
}

func (h *holder) refused(path string, want api.Code) {
	h.t.Helper()
	var envelope api.ErrorEnvelope
	if resp := h.send(http.MethodGet, path, ""); json.Unmarshal([]byte(resp.Body), &envelope) != nil || envelope.Error == nil || envelope.Error.Code != want {
		h.failf("GET %s: want %s, got %d %s", path, want, resp.Status, resp.Body)
	}
}

// tool calls an MCP tool and returns its text, if it succeeded.
func (h *holder) tool(name string, args map[string]any) (text string, ok bool) {
	h.t.Helper()
	call := map[string]any{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": map[string]any{"name": name, "arguments": args}}
	resp := h.send(http.MethodPost, "/mcp", string(Must(json.Marshal(call))))
	var answer struct {
		Result struct {
			Content []struct{ Text string }
			IsError bool
		}
	}
	if json.Unmarshal([]byte(resp.Body), &answer) != nil || len(answer.Result.Content) != 1 {
		h.failf("%s: %d %s", name, resp.Status, resp.Body)
	}
	return answer.Result.Content[0].Text, !answer.Result.IsError
}

// inOrder sorts one stream's records as a descending or ascending list must.
func inOrder(records []*record, sign int) []*record {
	value := func(r *record) (n int64, missing int) {
		switch {
		case r.stream == "notes":
			return int64(r.rank), 0
		case r.at == nil:
			return 0, 1
		}
		return r.at.Unix(), 0
	}
	return slices.SortedFunc(slices.Values(records), func(a, b *record) int {
		x, aMissing := value(a)
		y, bMissing := value(b)
		return cmp.Or(aMissing-bMissing, sign*cmp.Or(cmp.Compare(x, y), strings.Compare(a.key, b.key), strings.Compare(a.connection, b.connection)))
	})
}
