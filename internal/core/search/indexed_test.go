package search

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	. "pdpp/internal/testenv/rulestest" //nolint:revive,staticcheck // for Must and Check
	"pdpp/pkg/api"
)

const libraryManifest = `{"connector_key":"library","streams":[{"name":"mail","cursor_field":"at","consent_time_field":"at",
	"query":{"search":{"lexical_fields":["subject","body"]}},
	"meaning":{"time":["at","seen"],"title":"subject","addresses":"from","labels":"labels","amount":"amount","size":"bytes","kind":"message"},
	"schema":{"properties":{"bytes":{"type":"integer"},"unread":{"type":"boolean"},"cc":{"type":"string"},"attachments":{"type":"array"},"embedded":{"type":"array"},
		"seen":{"format":"date"},"amount":{"type":"string"},"labels":{"type":"array"},"at":{"format":"date-time"},"from":{"type":"string"},"subject":{"type":"string"},"body":{"type":"string"}}}}]}`

var oddWords = []string{"Łódź", "smørrebrød", "東京都庁", "กรุงเทพ", "語", "+44 7700 900123", "don't", "a", "of", strings.Repeat("longword", 12), "x@example.org"}

// library is two connections whose records change, and the readers who search them.
type library struct {
	*Core
	t       *testing.T
	dir     string
	random  *rand.Rand
	ids     []string
	readers []caller.Caller
	// texts holds some of what was stored, to draw phrases from.
	texts []string
}

func (l *library) word() string {
	if l.random.IntN(30) == 0 {
		return oddWords[l.random.IntN(len(oddWords))]
	}
	var word string
	for rank := 1 + l.random.IntN(1<<l.random.IntN(16)); rank > 0; rank /= 24 {
		word += string("bdklmnst"[rank%8]) + string("aio"[rank/8%3])
	}
	return word
}

func (l *library) text(words int) string {
	parts := make([]string, 1+l.random.IntN(words))
	for i := range parts {
		parts[i] = l.word()
	}
	l.texts = append(l.texts, strings.Join(parts, " "))
	return l.texts[len(l.texts)-1]
}

func (l *library) address() string {
	return []string{"ann", "joann", "ann.b"}[l.random.IntN(3)] + "@example.org"
}

var firstDay = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func (l *library) write(id string, records int) {
	var lines bytes.Buffer
	for range records {
		data := map[string]any{
			"at": firstDay.AddDate(0, 0, l.random.IntN(20)), "from": l.word(), "subject": l.text(4), "body": l.text(120),
			"extra": []any{map[string]string{"deep": l.text(3)}, l.random.IntN(100)},
		}
		data["labels"], data["from"] = []string{l.word(), l.word()}, data["from"].(string)+" <"+l.address()+">"
		if l.random.IntN(8) > 0 {
			data["amount"] = fmt.Sprintf("-1,%03d.50", l.random.IntN(20))
		}
		if l.random.IntN(8) == 0 {
			data["seen"] = firstDay.AddDate(0, 0, l.random.IntN(20)).Format(time.DateOnly)
		}
		data["cc"], data["attachments"], data["embedded"] = l.address(), []string{"logo", l.word()}[:l.random.IntN(3)], []string{"logo"}
		if l.random.IntN(4) > 0 {
			data["bytes"], data["unread"] = l.random.IntN(4096), l.random.IntN(2) == 0
		}
		if l.random.IntN(6) == 0 {
			delete(data, "at")
		}
		// In time these are more fields than an index takes.
		for range 40 * (l.random.IntN(100) / 99) {
			data[fmt.Sprint("field", l.random.Int())] = l.word()
		}
		line := map[string]any{"key": fmt.Sprint(l.random.IntN(900)), "data": data}
		if l.random.IntN(10) == 0 {
			line["op"] = "delete"
		}
		Check(json.NewEncoder(&lines).Encode(line))
	}
	Must(l.Ingest.Ingest(l.Owner, api.IngestTarget{ConnectionID: id}, "mail", &lines))
}

func (l *library) query() string {
	words := strings.Fields(l.texts[l.random.IntN(len(l.texts))])
	words = words[l.random.IntN(len(words)):]
	phrase := []rune(strings.Join(words[:min(len(words), 2+l.random.IntN(2))], " "))
	a, b := `"`+l.word()+`"`, `"`+l.word()+`"`
	return []string{
		a + " is:unread", "-is:read", a + " larger:2K", "smaller:1K OR " + a, "cc:=" + l.address(), "cc:joann", a + " has:attachment", "newer_than:90y",
		"amount:>=-1005.50", "amount:=-1003.5", "label:=" + a,
		a, a + " " + b, `"` + string(phrase) + `"`, `"` + string(phrase[len(phrase)/4:len(phrase)-len(phrase)/4]) + `"`, a + " OR " + b, a + " -" + b,
		"subject:" + a + " " + b, "from:" + a, a + " after:2026-01-15", "7700900123", "lodz OR 京都", a + " OR before:2026-01-02",
		"with:" + l.address(), "subject:=" + a, "in:" + a, a + " amount:<-1010", fmt.Sprintf("1.%03d,5", l.random.IntN(20)), "-after:2026-01-03", a + " older_than:1d",
	}[l.random.IntN(30)]
}

// pages returns the first few pages of a search.
func (l *library) pages(s *Service, reader caller.Caller, q api.SearchRequest) (all []api.SearchPage) {
	for range 2 {
		page, err := s.Search(l.t.Context(), reader, q)
		if api.CodeOf(err) == api.CodeFieldNotGranted {
			return []api.SearchPage{{}}
		}
		Check(err)
		q.Cursor, page.NextCursor = page.NextCursor, ""
		all = append(all, page)
		if q.Cursor == "" {
			break
		}
	}
	return all
}

func (l *library) compare() (hits int) {
	granted := grants.New(l.DB, l.Connections, l.Registry)
	indexed := New(reads.New(l.DB, l.Connections, granted, l.Ingest, l.Key), granted, l.Key)
	scanned := *indexed
	scanned.scanOnly = true
	for range 15 {
		q := api.SearchRequest{Syntax: api.SyntaxQuery, Order: []string{api.OrderRelevance, api.OrderRelevance, api.OrderNewest, api.OrderOldest}[l.random.IntN(4)]}
		q.Text, q.Limit, q.Count = l.query(), 1+l.random.IntN(8), []string{"exact", "none", "none"}[l.random.IntN(3)]
		if l.random.IntN(4) == 0 {
			q.Syntax = api.SyntaxWords
		}
		reader := l.readers[l.random.IntN(len(l.readers))]
		want := l.pages(&scanned, reader, q)
		if diff := cmp.Diff(want, l.pages(indexed, reader, q)); diff != "" {
			l.t.Fatalf("%+v as %s: the index differs from the scan:\n%s", q, reader.GrantID, diff)
		}
		hits += len(want[0].Data)
		if q.Syntax == api.SyntaxQuery && want[0].Data != nil {
			l.compareSelection(indexed, reader, q, want[0].Meta)
		}
	}
	return hits
}

// compareSelection requires that what export and erase would visit is what the search counted.
func (l *library) compareSelection(s *Service, reader caller.Caller, q api.SearchRequest, searched api.PageMeta) {
	selection, selected := Must(s.Select(l.t.Context(), reader, q.Text, "")), int64(0)
	Check(selection.Each(l.t.Context(), func(*grants.Slice, recordlog.Entry) { selected++ }))
	if searched.Count != nil && searched.Count.Value != selected || searched.UnjudgedCount != selection.Unjudged() {
		l.t.Fatalf("%+v as %s: %d selected and %d unjudged, but the search says %+v", q, reader.GrantID, selected, selection.Unjudged(), searched)
	}
}

func (l *library) grant(terms api.StreamRequest, mode api.AccessMode) {
	terms.Name = "mail"
	grant := Must(grants.New(l.DB, l.Connections, l.Registry).Create(l.Owner, api.NewGrant{
		ClientName: "reader", ConnectionIDs: l.ids, Streams: []api.StreamRequest{terms}, AccessMode: mode,
	}))
	l.readers = append(l.readers, caller.Caller{Kind: caller.Client, OrgID: l.Owner.OrgID, GrantID: grant.GrantID})
}

func TestTheIndexGivesTheHitsOrderAndScoresOfAScan(t *testing.T) {
	l := &library{t: t, dir: t.TempDir(), random: rand.New(rand.NewPCG(15, 1))}
	l.Core = Open(t, l.dir)
	Must(l.Registry.Install(l.Owner, api.InstallConnector{Manifest: []byte(libraryManifest)}))
	for range 2 {
		l.ids = append(l.ids, Must(l.Connections.Create(l.Owner, api.NewConnection{ConnectorID: "library"}, connections.Origin{})).ID)
		l.write(l.ids[len(l.ids)-1], 200)
	}
	l.readers = []caller.Caller{l.Owner, l.Owner, l.Owner}
	l.grant(api.StreamRequest{Fields: []string{"from", "subject", "at"}}, api.AccessContinuous)
	l.grant(api.StreamRequest{TimeRange: api.TimeRange{Since: new(firstDay.AddDate(0, 0, 9))}}, api.AccessContinuous)
	l.grant(api.StreamRequest{Resources: strings.Fields("1 2 3 5 8 13 21 34 55 89")}, api.AccessContinuous)
	l.grant(api.StreamRequest{}, api.AccessSingleUse)
	hits, steps := 0, 24
	if testing.Short() || testenv.Everyday() {
		steps = 6
	}
	for step := range steps {
		id := l.ids[step%4/3]
		l.write(id, []int{5, 130, 160}[l.random.IntN(3)])
		Check(l.Connections.Read(id, func(store *vault.Store) error {
			if step == 19 {
				Check(store.Rewrite(t.Context()))
			}
			Check(store.Index(t.Context()))
			if Must(store.Check()).Any() || store.Summary().Unindexed {
				t.Fatalf("step %d left %+v", step, store.Summary())
			}
			return nil
		}))
		if step%5 == 4 {
			l.Close()
			l.Core = Open(t, l.dir)
		}
		hits += l.compare()
	}
	if hits < 10*steps {
		t.Errorf("only %d hits were compared", hits)
	}
}
