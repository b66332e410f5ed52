package surface

import (
	"bytes"
	"encoding/json"
	"flag"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

var update = flag.Bool("update", false, "rewrite docs/reference/openapi.json from the daemon's")

func publicDocument(t *testing.T, d *testenv.Daemon) []byte {
	var text bytes.Buffer
	NoError(t, json.Indent(&text, Got(d.Client().OpenAPI(t.Context()))(t), "", "  "))
	return append(text.Bytes(), '\n')
}

func TestOpenAPIInTheDocsIsCurrent(t *testing.T) {
	t.Parallel()
	const path = "../../docs/reference/openapi.json"
	served := publicDocument(t, testenv.Start(t, testenv.Options{}))
	if *update {
		NoError(t, os.WriteFile(path, served, 0o644))
	}
	if diff := cmp.Diff(string(Got(os.ReadFile(path))(t)), string(served)); diff != "" {
		t.Errorf("docs/reference/openapi.json has drifted; run go test ./e2e/surface -run OpenAPIInTheDocs -update\n%s", diff)
	}
}

func TestThePublicDocumentLeavesOutInternalRoutes(t *testing.T) {
	t.Parallel()
	d := testenv.Start(t, testenv.Options{})
	text := publicDocument(t, d)
	public := map[string]bool{}
	for _, op := range operationsOf(gjson.ParseBytes(text)) {
		public[op.id] = true
	}
	for _, op := range fetchDocument(t, d).operations {
		internal := op.Get("x-internal").Bool()
		if public[op.id] == internal {
			t.Errorf("%s: x-internal is %v, and so is being public", op.id, internal)
		}
		for _, root := range []string{"/_ref/", "/owner/", "/device/", "/v1/jobs/"} {
			if strings.HasPrefix(op.path, root) && !internal {
				t.Errorf("%s is not marked x-internal", op.path)
			}
		}
	}
	for _, word := range []string{"x-internal", "/_ref", api.SessionCookie, `"NewMember"`} {
		if bytes.Contains(text, []byte(word)) {
			t.Errorf("the public document mentions %s", word)
		}
	}
}

// wholeLists come in one piece, since a manifest bounds them, or the cap on a run's log or on a conversation.
var wholeLists = []string{"list_readable_connectors", "get_schema", "list_streams", "get_run_logs", "get_thread"}

func TestEveryListPagesByCursor(t *testing.T) {
	t.Parallel()
	w := newWorld(t)
	s := w.furnished(t)
	key := s.bearer("org_key")
	// A second of everything.
	second := w.sceneIn(t, s.org)
	second.made["project_id"] = "default"
	second.expand("{id}{run_id}{grant_id}{device_id}{intent_id}{member_id}")
	s.call(http.MethodPost, "/_ref/ingest/notes?connection_id={connection_id}", note, "")
	s.call(http.MethodPost, "/_ref/ingest/notes?connection_id={connection_id}",
		`{"key":"series","data":{"id":"series","start":"2026-03-02T09:00:00Z","rrule":"FREQ=DAILY;COUNT=3"}}`, "")
	s.callAs(key, http.MethodPost, "/v1/blobs?connection_id={connection_id}&stream=notes&mime_type=text/plain", "other bytes")
	s.callAs(s.bearer("grant_token"), http.MethodGet, "/v1/streams/notes/records", "")
	// These come last, so that no delivery changes them between two pages.
	second.subscribe(key)
	second.subscribe(key)

	for _, op := range w.doc.operations {
		schema := lastSegment(op.Get("responses.200.content.application/json.schema.$ref").Str)
		isList := w.doc.Get("components.schemas." + schema + ".properties.data.items").Exists()
		r, _ := rowFor(op)
		if isList && op.accepts("org_key") && !slices.Contains(wholeLists, op.id) {
			path, _ := r.request(s, op.path)
			who := key
			if op.id == "list_orgs" { // a key sees only its own
				path, who = "/_ref/orgs", s.asOwner()
			}
			s.checkPaging(who, path)
		}
	}
}

func (s *scene) checkPaging(who credential, path string) {
	if !strings.Contains(path, "?") {
		path += "?"
	}
	rows := func(page gjson.Result) (all []string) {
		for _, row := range page.Get("data").Array() {
			all = append(all, row.Raw)
		}
		return all
	}
	whole := rows(s.callAs(who, http.MethodGet, path+"&limit=100", ""))
	var paged []string
	for cursor := ""; len(paged) <= len(whole); {
		page := s.callAs(who, http.MethodGet, path+"&limit=1"+cursor, "")
		paged = append(paged, rows(page)...)
		if len(rows(page)) > 1 || page.Get("next_cursor").Str == "" {
			break
		}
		cursor = "&cursor=" + url.QueryEscape(page.Get("next_cursor").Str)
	}
	if diff := cmp.Diff(whole, paged); diff != "" || len(whole) < 2 {
		s.t.Errorf("%s has %d rows, and by single pages differs by:\n%s", path, len(whole), diff)
	}
	if resp := s.send(who, http.MethodGet, path+"&cursor=forged", ""); codeOf(resp) != api.CodeInvalidCursor {
		s.t.Errorf("%s with a forged cursor got %d %.200s", path, resp.Status, resp.Body)
	}
}
