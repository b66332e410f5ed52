package reads

import (
	"cmp"
	"context"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// The sizes of a window, in characters.
const (
	defaultWindow = 4096
	maxWindow     = 16384
	maxContext    = 8192
)

// WindowQuery selects part of a long text: from an offset, or around the first place where Find occurs.
type WindowQuery struct {
	api.Source
	Field  string `json:"-" query:"field"`
	Limit  int    `json:"-" query:"limit_chars"`
	Offset *int   `json:"-" query:"offset_chars"`
	Find   string `json:"-" query:"q"`
	Before *int   `json:"-" query:"before_chars"`
	After  *int   `json:"-" query:"after_chars"`
}

// FieldWindow is part of one field of one record.
type FieldWindow struct {
	Object       string      `json:"object"`
	Stream       string      `json:"stream"`
	RecordID     string      `json:"record_id"`
	ConnectionID string      `json:"connection_id"`
	Field        WindowField `json:"field"`
	Window       TextWindow  `json:"window"`
}

// WindowField names the field that a window is on.
type WindowField struct {
	Path string `json:"path"`
	Type string `json:"type"`
}

// TextWindow counts in Unicode code points. An offset is nil where the text ends.
type TextWindow struct {
	Text           string `json:"text"`
	Start          int    `json:"start_chars"`
	End            int    `json:"end_chars"`
	Limit          int    `json:"limit_chars"`
	Total          int    `json:"total_chars"`
	Complete       bool   `json:"complete"`
	NextOffset     *int   `json:"next_offset_chars"`
	PreviousOffset *int   `json:"previous_offset_chars"`
}

// Window returns part of a text field, as an ordinary read of its record.
func (s *Service) Window(ctx context.Context, c caller.Caller, stream, key string, q WindowQuery) (FieldWindow, error) {
	if err := q.check(); err != nil {
		return FieldWindow{}, err
	}
	record, err := s.Record(ctx, c, stream, key, api.RecordSelector{Source: q.Source, Projection: api.Projection{Fields: []string{q.Field}}})
	if err != nil {
		return FieldWindow{}, err
	}
	value := gjson.GetBytes(record.Data, gjson.Escape(q.Field))
	if value.Type != gjson.String {
		return FieldWindow{}, api.Invalid("field", "The record holds no text in that field.")
	}
	window, err := q.cut([]rune(value.Str))
	return FieldWindow{"field_window", stream, key, record.ConnectionID, WindowField{q.Field, "string"}, window}, err
}

func (q WindowQuery) check() error {
	switch {
	case q.Field == "":
		return api.Invalid("field", "Name the field to read.")
	case q.Limit > maxWindow:
		return api.Invalid("limit_chars", "A window holds %d characters at most.", maxWindow)
	case q.Find != "" && q.Offset != nil:
		return api.Invalid("q", "Give offset_chars or q, not both.")
	case q.Find == "" && (q.Before != nil || q.After != nil):
		return api.Invalid("q", "before_chars and after_chars go with q.")
	case q.Before != nil && *q.Before > maxContext, q.After != nil && *q.After > maxContext:
		return api.Invalid("before_chars", "before_chars and after_chars are each %d at most.", maxContext)
	}
	return nil
}

func (q WindowQuery) cut(text []rune) (TextWindow, error) {
	w := TextWindow{Limit: cmp.Or(q.Limit, defaultWindow), Total: len(text)}
	w.Start = min(*cmp.Or(q.Offset, new(0)), w.Total)
	w.End = w.Start + w.Limit
	if q.Find != "" {
		// Lower case has as many code points as the text, so the offsets hold for both.
		lower := strings.ToLower(string(text))
		at := strings.Index(lower, strings.ToLower(q.Find))
		if at < 0 {
			return w, api.Errorf(api.CodeNotFound, "The field does not hold that text.")
		}
		from, length := utf8.RuneCountInString(lower[:at]), utf8.RuneCountInString(q.Find)
		spare := max(w.Limit-length, 0)
		before, after := *cmp.Or(q.Before, new(spare/2)), *cmp.Or(q.After, new(spare-spare/2))
		if q.Limit == 0 {
			w.Limit = min(max(w.Limit, before+length+after), maxWindow)
		}
		w.Start = max(from-min(before, max(w.Limit-length, 0)), 0)
		w.End = min(from+length+after, w.Start+w.Limit)
	}
	w.End = min(w.End, w.Total)
	w.Text, w.Complete = string(text[w.Start:w.End]), w.Start == 0 && w.End == w.Total
	if w.End < w.Total {
		w.NextOffset = new(w.End)
	}
	if w.Start > 0 {
		w.PreviousOffset = new(max(w.Start-w.Limit, 0))
	}
	return w, nil
}
