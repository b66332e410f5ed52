package mcp_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/tidwall/gjson"

	"pdpp/internal/serve/mcp"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const manifest = `{"connector_key":"notes","streams":[{"name":"notes","primary_key":["id"],"cursor_field":"at","consent_time_field":"at",
	"schema":{"required":["id"],"properties":{"id":{},"at":{"format":"date-time"},"title":{"type":"string"},"text":{},"pin":{}}}}]}`

// fixture is a connection with two notes, and a grant that hides their pins.
type fixture struct {
	*testenv.Daemon
	t          *testing.T
	owner      *client.Client
	connection string
	grant      api.Grant
}

func newFixture(t *testing.T) *fixture {
	d := testenv.Start(t, testenv.Options{})
	f := &fixture{Daemon: d, t: t, owner: d.Client()}
	Must(f.owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: []byte(manifest)}))
	f.connection = Must(f.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "notes"})).ConnectionID
	f.ingest(`{"key":"a/1","data":{"id":"a/1","at":"2026-01-01T00:00:00Z","title":"Kettle","text":"Descale the kettle","pin":"4711"}}
		{"key":"b","data":{"id":"b","at":"2026-02-01T00:00:00Z","title":"Bicycle","text":9007199254740993,"pin":"4711"}}`)
	f.grant = Must(f.owner.CreateGrant(t.Context(), api.NewGrant{
		ClientName: "Assistant", ConnectionIDs: []string{f.connection},
		Streams: []api.StreamRequest{{Name: "notes", Fields: []string{"at", "title", "text"}}},
	}))
	return f
}

func (f *fixture) ingest(lines string) {
	if result := Must(f.owner.Ingest(f.t.Context(), api.IngestTarget{ConnectionID: f.connection}, "notes", strings.NewReader(lines))); result.RecordsRejected > 0 {
		f.t.Fatal(result.Rejections)
	}
}

type bearer string

func (b bearer) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("Authorization", "Bearer "+string(b))
	return http.DefaultTransport.RoundTrip(r)
}

func (f *fixture) overHTTP(token string) sdk.Transport {
	return &sdk.StreamableClientTransport{Endpoint: f.URL + "/mcp", HTTPClient: &http.Client{Transport: bearer(token)}}
}

func (f *fixture) overStdio(token string) sdk.Transport {
	cmd := f.Command("pdppctl", "mcp")
	cmd.Env = append(cmd.Env, "PDPP_TOKEN="+token)
	return &sdk.CommandTransport{Command: cmd}
}

type assistant struct {
	*sdk.ClientSession
	t *testing.T
}

func (f *fixture) connect(transport sdk.Transport) (assistant, error) {
	session, err := sdk.NewClient(&sdk.Implementation{Name: "test", Version: "1"}, nil).Connect(f.t.Context(), transport, nil)
	if err == nil {
		f.t.Cleanup(func() { _ = session.Close() })
	}
	return assistant{session, f.t}, err
}

// call returns a tool's result, or its error envelope.
func (a assistant) call(tool, args string) gjson.Result {
	a.t.Helper()
	result, err := a.CallTool(a.t.Context(), &sdk.CallToolParams{Name: tool, Arguments: json.RawMessage(args)})
	if err != nil {
		a.t.Fatalf("%s %s: %v", tool, args, err)
	}
	text := result.Content[0].(*sdk.TextContent).Text
	if len(text) > mcp.MaxResultBytes || strings.Contains(text, `"pin"`) || result.IsError != gjson.Get(text, "error").Exists() {
		a.t.Fatalf("%s %s gave %d bytes, with isError %t: %.500s", tool, args, len(text), result.IsError, text)
	}
	if diff := cmp.Diff(gjson.Parse(text).Value(), result.StructuredContent); diff != "" {
		a.t.Fatalf("%s: the text and the structured content differ:\n%s", tool, diff)
	}
	return gjson.Parse(text)
}

func (a assistant) expect(tool, args, path, want string) {
	a.t.Helper()
	if result := a.call(tool, args); result.Get(path).String() != want {
		a.t.Errorf("%s %s: %s is not %s in %.500s", tool, args, path, want, result.Raw)
	}
}

func TestTheSDKsClientReadsAfterARevokeAndNothingAfterADelete(t *testing.T) {
	for name, transport := range map[string]func(*fixture, string) sdk.Transport{"http": (*fixture).overHTTP, "stdio": (*fixture).overStdio} {
		t.Run(name, func(t *testing.T) {
			f, ctx := newFixture(t), t.Context()
			a := Must(f.connect(transport(f, f.grant.Token)))
			issued := Must(f.owner.Grant(ctx, f.grant.GrantID))
			kettle := fmt.Sprintf(`{"id":"%s/notes/a/1"}`, f.connection)
			readsEverything := func() {
				t.Helper()
				a.expect("schema", `{}`, "streams.0.fields.#.name", `["id","at","title","text"]`)
				a.expect("query_records", `{"stream":"notes"}`, "data.data.#.id", `["b","a/1"]`)
				a.expect("search", `{"q":"descale"}`, "results.#.id", fmt.Sprintf(`["%s/notes/a/1"]`, f.connection))
				a.expect("search", `{"q":"4711"}`, "results.#", "0")
				a.expect("fetch", kettle, "text", "id: a/1\nat: 2026-01-01T00:00:00Z\ntitle: Kettle\ntext: Descale the kettle\n")
			}
			readsEverything()

			Must(f.owner.RevokeConnection(ctx, f.connection, api.RevokeOptions{}))
			readsEverything()

			Must(f.owner.DeleteConnection(ctx, f.connection, api.DeleteOptions{}))
			a.expect("schema", `{}`, "streams.#", "0")
			a.expect("query_records", `{"stream":"notes"}`, "data.data.#", "0")
			a.expect("search", `{"q":"descale"}`, "results.#", "0")
			a.expect("fetch", kettle, "error.code", "not_found")
			if diff := cmp.Diff(issued, Must(f.owner.Grant(ctx, f.grant.GrantID))); diff != "" {
				t.Errorf("the grant changed:\n%s", diff)
			}

			Must(f.owner.RevokeGrant(ctx, f.grant.GrantID))
			if _, err := a.CallTool(ctx, &sdk.CallToolParams{Name: "schema"}); err == nil {
				t.Error("an open session still answers after its grant was revoked")
			}
			if _, err := f.connect(transport(f, f.Bearer())); err == nil {
				t.Error("an owner's bearer opened a session")
			}
		})
	}
}

func TestToolsOnlyReadAndExplainTheirRefusals(t *testing.T) {
	f := newFixture(t)
	a := Must(f.connect(f.overStdio(f.grant.Token)))
	var names []string
	for _, tool := range Must(a.ListTools(t.Context(), nil)).Tools {
		names = append(names, tool.Name)
		if !tool.Annotations.ReadOnlyHint {
			t.Errorf("%s is not marked read-only", tool.Name)
		}
	}
	if want := []string{"aggregate", "fetch", "query_records", "schema", "search"}; !slices.Equal(slices.Sorted(slices.Values(names)), want) {
		t.Errorf("the tools are %v, want %v", names, want)
	}
	f.Restart() // the bridge finds the new daemon
	a.expect("query_records", `{"stream":"notes","since":"2026-01-15","count":true}`, "[data.meta.count.value,data.data.0.data.text]", "[1,9007199254740993]")
	a.expect("query_records", `{"stream":"notes","until":"2026-01-15","fields":["title"]}`, "data.data.#.data", `[{"id":"a/1","title":"Kettle"}]`)
	a.expect("query_records", `{"stream":"notes","since":"last week"}`, "error.param", "since")
	a.expect("query_records", `{"stream":"diary"}`, "error.code", "grant_stream_not_allowed")
	a.expect("query_records", `{"stream":"notes","fields":["pin"]}`, "error.code", "field_not_granted")
	a.expect("query_records", `{"stream":"notes","cursor":"x"}`, "error.code", "invalid_cursor")
	a.expect("search", `{"query":"bicycle"}`, "results.0.title", "Bicycle")
	a.expect("search", `{}`, "error.param", "q")
	a.expect("fetch", `{"id":"a/1","stream":"notes"}`, "title", "Kettle")
	a.expect("fetch", `{"id":"a/1"}`, "error.param", "stream")
	a.expect("fetch", `{"id":"b","stream":"notes","offset":1000}`, "error.param", "offset")
}

func TestLargeRecordsComeInBoundedResultsAndNothingIsLost(t *testing.T) {
	f := newFixture(t)
	long := strings.Repeat("é \"quoted\" <b> \x01 ", 3000)
	var lines strings.Builder
	for i := range 40 {
		fmt.Fprintf(&lines, `{"key":"n%d","data":{"id":"n%[1]d","title":"Long","text":%s}}`+"\n", i, Must(json.Marshal(long)))
	}
	f.ingest(lines.String())
	a := Must(f.connect(f.overHTTP(f.grant.Token)))

	for _, since := range []string{"", api.ChangesBeginning} {
		seen, pages := map[string]bool{}, 0
		for cursor := ""; pages == 0 || cursor != ""; pages++ {
			page := a.call("query_records", fmt.Sprintf(`{"stream":"notes","limit":100,"cursor":%q,"changes_since":%q}`, cursor, since)).Get("data")
			for _, record := range page.Get("data").Array() {
				seen[record.Get("id").Str] = true
				if record.Get("data.title").Str == "Long" && !strings.HasSuffix(record.Get("data.text").Str, "more bytes; use fetch]") {
					t.Fatalf("a cut is not marked: %.300s", record.Raw)
				}
			}
			cursor = page.Get("next_cursor").Str
		}
		if len(seen) != 42 || pages < 2 {
			t.Errorf("changes_since %q: %d records came in %d pages, want 42 in several", since, len(seen), pages)
		}
	}
	a.expect("search", `{"q":"quoted","limit":1000}`, "[results.#,has_more]", "[25,true]")

	var whole string
	for offset := int64(0); whole == "" || offset > 0; {
		part := a.call("fetch", fmt.Sprintf(`{"id":"n0","stream":"notes","fields":["text"],"offset":%d}`, offset))
		whole, offset = whole+part.Get("text").Str, part.Get("next_offset").Int()
	}
	if whole != "id: n0\ntext: "+long+"\n" {
		t.Errorf("the parts add up to %d bytes that are not the record", len(whole))
	}
}
