package querylang

import (
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
)

func TestWidened(t *testing.T) {
	for _, row := range []struct{ query, text, want string }{
		{"ann", "Joanna wrote", "joanna"},
		{"ann", "Joanna wrote to Ann.", ""},
		{"text:ann", "annual", "annual"},
		{"ann@example.org", "<jo.ann@example.org>", "jo.ann@example.org"},
		{"ann@example.org", "ann@example.org.uk", "ann@example.org.uk"},
		{"ann@example.org", "Write to ann@example.org.", ""},
		{"@example.org", "ann@example.org", ""},
		{`"spare key"`, "spare keyboard", "spare keyboard"},
		{"key OR board", "a keyboard and a key", ""},
		{"key -lock", "key", ""},
		{"5550100", "call 95550100", "95550100"},
		{"請求", "御請求書", ""},
		{"text:=ann", "ann", ""},
	} {
		plan, record := Must(Parse(row.query, time.UTC)).Plan(Shape{}), []byte(`{"text":"`+row.text+`"}`)
		if got := plan.Widened(record); got != row.want || !plan.Matches(record) {
			t.Errorf("%s in %q: got %q, want %q", row.query, row.text, got, row.want)
		}
	}
}
