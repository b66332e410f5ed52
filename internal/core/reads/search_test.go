package reads_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

const postManifest = `{"connector_key":"post","streams":[{"name":"mail","primary_key":["id"],"cursor_field":"at","consent_time_field":"at",
	"query":{"aggregations":{"count":true,"group_by":["from"],"group_by_time":["at"]}},
	"schema":{"required":["id"],"properties":{"id":{},"at":{"format":"date-time"},"from":{},"subject":{},"body":{},"secret":{}}}}]}`

var vocabulary = strings.Fields("the and rent rental parent boiler valve key spare 東京 会議 555-0147")

func sentence(random *rand.Rand, longest int) string {
	words := make([]string, 1+random.IntN(longest))
	for i := range words {
		words[i] = vocabulary[random.IntN(1+random.IntN(len(vocabulary)))]
	}
	return strings.Join(words, " ")
}

// post sends letters numbered from first, dated in a year. One source of chance
// writes the field secret, and the other all the rest.
func post(t *testing.T, owner *client.Client, id string, first, count, year int, plain, secret *rand.Rand) {
	var lines strings.Builder
	for i := first; i < first+count; i++ {
		fmt.Fprintf(&lines, `{"key":"k%d","data":{"id":"k%[1]d","at":"%d-%02d-01T00:00:00Z","from":%q,"subject":%q,"body":%q,"secret":%q}}`+"\n",
			i, year, 1+plain.IntN(12), sentence(plain, 1), sentence(plain, 2), sentence(plain, 8), sentence(secret, 40))
	}
	if result := Must(owner.Ingest(t.Context(), api.IngestTarget{ConnectionID: id}, "mail", strings.NewReader(lines.String()))); result.RecordsRejected > 0 {
		t.Fatal(result.Rejections)
	}
}

func chance(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func startPost(t *testing.T) (d *testenv.Daemon, owner *client.Client, add func() string) {
	d = testenv.Start(t, testenv.Options{})
	owner = d.Client()
	Must(owner.InstallConnector(t.Context(), api.InstallConnector{Manifest: []byte(postManifest)}))
	return d, owner, func() string {
		return Must(owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "post", DisplayName: "Post"})).ConnectionID
	}
}

func searchFor(text, order string, limit int) api.SearchRequest {
	return api.SearchRequest{SearchQuery: api.SearchQuery{Text: text, Page: api.Page{Limit: limit}}, Syntax: api.SyntaxQuery, Order: order, Count: "exact"}
}

// allHits follows the cursors, and describes each hit and each page's count.
func allHits(t *testing.T, c *client.Client, request api.SearchRequest) (hits []string, counts []int64) {
	for {
		answer := Must(c.Find(t.Context(), request))
		for _, hit := range answer.Data {
			hits = append(hits, string(Must(json.Marshal([]any{hit.RecordKey, hit.Score, hit.MatchedFields, hit.Snippet, hit.Preview, hit.Highlights}))))
		}
		counts = append(counts, answer.Meta.Count.Value)
		if !answer.HasMore {
			return hits, counts
		}
		request.Cursor = answer.NextCursor
	}
}

func TestWhatAGrantHidesChangesNoHitCountOrderOrScore(t *testing.T) {
	d, owner, add := startPost(t)
	var holders []*client.Client
	// The twins differ in a hidden field, in records outside the time range, and in the order of their changes.
	for twin := range uint64(2) {
		id := add()
		post(t, owner, id, 1000, 10+300*int(twin), 2020, chance(10+twin), chance(20+twin))
		post(t, owner, id, 0, 120, 2026, chance(1), chance(30+twin))
		post(t, owner, id, 0, 1+40*int(twin), 2026, chance(1), chance(40+twin))
		shown := api.StreamRequest{Name: "mail", Fields: []string{"at", "from", "subject", "body"}, TimeRange: api.TimeRange{Since: &epoch}}
		holders = append(holders, holding(d, Must(owner.CreateGrant(t.Context(), api.NewGrant{ClientName: "App", ConnectionIDs: []string{id}, Streams: []api.StreamRequest{shown}})).Token))
	}
	for _, text := range []string{"rent", "valve key", `"the and"`, "boiler OR 東京 -spare", "from:the boiler", "subject:rent after:2026-04", "5550147 OR 会議 OR spare", "-the"} {
		for _, order := range []string{api.OrderRelevance, api.OrderNewest} {
			hits, counts := allHits(t, holders[0], searchFor(text, order, 30))
			twinHits, twinCounts := allHits(t, holders[1], searchFor(text, order, 30))
			if diff := cmp.Diff(hits, twinHits) + cmp.Diff(counts, twinCounts); diff != "" || len(hits) == 0 || counts[0] != int64(len(hits)) {
				t.Errorf("%s by %s: %d hits, counted as %v\n%s", text, order, len(hits), counts, diff)
			}
		}
	}
	for _, query := range []api.AggregateQuery{{Metric: "count"}, {Metric: "count", GroupBy: "from"}, {Metric: "count", GroupByTime: "at", Granularity: "year"}} {
		answer, twin := Must(holders[0].Aggregate(t.Context(), "mail", query)), Must(holders[1].Aggregate(t.Context(), "mail", query))
		if diff := cmp.Diff(answer, twin); diff != "" || answer.FilteredRecordCount != 120 {
			t.Errorf("%+v counts %d\n%s", query, answer.FilteredRecordCount, diff)
		}
	}
}

func TestAHiddenTimeDoesNotOrderEqualScores(t *testing.T) {
	d, owner, add := startPost(t)
	id := add()
	lines := `{"key":"a","data":{"id":"a","at":"2026-02-01","body":"key"}}` + "\n" + `{"key":"b","data":{"id":"b","at":"2026-01-01","body":"key"}}`
	Must(owner.Ingest(t.Context(), api.IngestTarget{ConnectionID: id}, "mail", strings.NewReader(lines)))
	grant := Must(owner.CreateGrant(t.Context(), api.NewGrant{ClientName: "App", ConnectionIDs: []string{id}, Streams: []api.StreamRequest{{Name: "mail", Fields: []string{"body"}}}}))
	for want, reader := range map[string]*client.Client{"a": owner, "b": holding(d, grant.Token)} {
		if got := Must(reader.Find(t.Context(), searchFor("key", api.OrderRelevance, 1))).Data[0].RecordKey; got != want {
			t.Errorf("%s comes before %s", got, want)
		}
	}
}

func TestRankedPagesHoldStillWhileRecordsArrive(t *testing.T) {
	_, owner, add := startPost(t)
	first, second := add(), add()
	// The same letters twice, so that scores tie across connections.
	post(t, owner, first, 0, 40, 2026, chance(1), chance(2))
	post(t, owner, second, 0, 40, 2026, chance(1), chance(2))
	whole := Must(owner.Find(t.Context(), searchFor("boiler", api.OrderRelevance, 100))).Data
	if len(whole) < 20 || !slices.IsSortedFunc(whole, func(a, b api.SearchResult) int { return int(1e9 * (b.Score.Value - a.Score.Value)) }) {
		t.Fatalf("%d hits, or not the best first", len(whole))
	}
	var paged []api.SearchResult
	for request, more := searchFor("boiler", api.OrderRelevance, 7), true; more; {
		answer := Must(owner.Find(t.Context(), request))
		paged, request.Cursor, more = append(paged, answer.Data...), answer.NextCursor, answer.HasMore
		line := fmt.Sprintf(`{"key":"new%d","data":{"id":"new%[1]d","body":"something else"}}`, len(paged))
		Must(owner.Ingest(t.Context(), api.IngestTarget{ConnectionID: first}, "mail", strings.NewReader(line)))
	}
	if diff := cmp.Diff(whole, paged); diff != "" {
		t.Error(diff)
	}
}

func holding(d *testenv.Daemon, token string) *client.Client {
	return client.New(client.Options{Socket: d.Socket, Token: token})
}
