package search

import (
	"encoding/json"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/jsonscan"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/money"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/layout"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

const longestOpening = 120

func (s *request) result(h reads.Hit) api.SearchResult {
	conn, data, plan := h.Slice.Connection, membersOf(h.Entry.Data), s.sourceOf(h.Slice).plan
	found := plan.Find(h.Entry.Data)
	meaning := h.Slice.Meaning
	titleField, title := data.firstText(meaning.Title...)
	fromField, from := data.firstText(meaning.Party...)
	result := api.SearchResult{
		Object: "search_result", Stream: h.Slice.Name, RecordKey: h.Entry.Key, RecordURL: reads.RecordPath(conn.ID, h.Slice.Name, h.Entry.Key),
		ConnectorID: conn.ConnectorKey, ConnectionID: conn.ID, DisplayName: conn.DisplayName,
		Title: title, From: from, EmittedAt: h.Entry.EmittedAt,
		MatchedFields: found.Fields, Snippet: api.Snippet{Field: found.Field, Text: found.Snippet},
		Highlights: api.Highlights{
			Title: highlights(plan, titleField, title), From: highlights(plan, fromField, from), Snippet: highlights(plan, found.Field, found.Snippet),
		},
	}
	field, preview := data.firstText(meaning.Text...)
	if preview == "" && (title == "" || meaning.Kind == connector.KindRow) {
		field, preview = meaning.Columns, cells(data.field(meaning.Columns))
	}
	if field != found.Field || field == meaning.Columns {
		result.Preview, result.Highlights.Preview = preview, highlights(plan, field, preview)
	}
	if amount, ok := money.ParseAmount(data.field(meaning.Amount)); ok {
		result.Amount = &api.Sum{Value: json.Number(amount.String()), Currency: money.CurrencyOf(data.field(meaning.Currency))}
	}
	if moment, known := h.Slice.TimeOf(h.Entry.Data, time.UTC); known && moment.At.UTC().Year() >= 0 && moment.At.UTC().Year() <= 9999 {
		result.OccurredAt, result.AllDay = new(moment.At.UTC()), moment.AllDay
	}
	result.Kind, result.Cancelled = meaning.Kind, layout.IsCancelled(meaning.Kind, data.field)
	if meaning.Kind == connector.KindEvent {
		result.Repeats = layout.Repeats(data.field)
	}
	result.Snippet.Attachment = attachmentOf(result.Snippet, h.Entry.Data)
	if s.ranked {
		result.Score = &api.Score{Kind: api.ScoreBM25, Value: scoreOf([]byte(h.Entry.Order)), Order: api.HigherIsBetter}
	}
	return result
}

// cells writes the row of a spreadsheet on one line.
func cells(row gjson.Result) string {
	var texts []string
	for _, cell := range row.All() {
		if row.IsObject() && cell.Str != "" {
			texts = append(texts, cell.Str)
		}
	}
	return querylang.Excerpt(strings.Join(texts, " · "), 0, longestOpening)
}

func highlights(plan *querylang.Plan, field, text string) (ranges []api.TextRange) {
	for _, span := range plan.Marks(field, text) {
		ranges = append(ranges, api.TextRange{Start: utf8.RuneCountInString(text[:span.Start]), End: utf8.RuneCountInString(text[:span.End])})
	}
	return ranges
}

// Title returns what a record that c has read is called, or "".
func (s *Service) Title(c caller.Caller, connectionID, stream string, data []byte) string {
	scope, err := s.grants.Scope(c, grants.Selection{Stream: stream, ConnectionID: connectionID})
	if err != nil || len(scope.Streams) == 0 {
		return ""
	}
	_, title := membersOf(data).firstText(scope.Streams[0].Meaning.Title...)
	return title
}

// members holds a record's top-level fields, so that each that is sought costs no pass over a long body.
type members map[string][]byte

func membersOf(object []byte) members {
	data := members{}
	_ = jsonscan.Each(object, func(name, value []byte) { // what is stored is valid
		if len(name) > 0 && data[string(name)] == nil {
			data[string(name)] = value
		}
	})
	return data
}

func (data members) field(name string) gjson.Result { return gjson.ParseBytes(data[name]) }

// firstText returns the first of the fields that holds any text, and how that begins.
func (data members) firstText(fields ...string) (field, opening string) {
	for _, field := range fields {
		if text := openingOf(data[field]); text != "" {
			return field, querylang.Excerpt(text, 0, longestOpening)
		}
	}
	return "", ""
}

// openingOf returns more than longestOpening characters of a JSON string, if it has them, without reading all of a long one.
func openingOf(raw []byte) string {
	// gjson reads a string that is cut short, and spoils only its last character, each byte of which may then count as one.
	text := gjson.ParseBytes(raw[:min(len(raw), 3*longestOpening)]).Str
	if len(raw) > 3*longestOpening && utf8.RuneCountInString(text) <= longestOpening+utf8.UTFMax {
		return gjson.ParseBytes(raw).Str
	}
	return text
}
