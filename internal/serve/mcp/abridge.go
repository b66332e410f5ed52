package mcp

import (
	"fmt"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

// shortestValue is the least that a value is cut to before fields are left out.
const shortestValue = 32

// abridge fits a JSON object into limit bytes. It cuts the longest values, and
// marks each cut where a model will read it.
func abridge(object []byte, limit int) []byte {
	if len(object) <= limit {
		return object
	}
	var names, values []gjson.Result
	gjson.ParseBytes(object).ForEach(func(name, value gjson.Result) bool {
		names, values = append(names, name), append(values, value)
		return true
	})
	const omission = `"…":"more fields were left out; use fetch"}`
	for longest := limit; ; longest = longest * 3 / 4 {
		out, whole := []byte{'{'}, true
		for i := 0; i < len(names) && whole; i++ {
			member := names[i].Raw + ":" + shorten(values[i], longest) + ","
			if whole = len(out)+len(member)+len(omission) <= limit; whole {
				out = append(out, member...)
			}
		}
		switch {
		case len(names) == 0:
			return []byte("{}")
		case whole:
			return append(out[:len(out)-1], '}')
		case longest <= shortestValue:
			return append(out, omission...)
		}
	}
}

// shorten returns a value as JSON. One that is too long becomes a string.
func shorten(value gjson.Result, longest int) string {
	const markBytes = 48
	if len(value.Raw) <= longest+markBytes {
		return value.Raw
	}
	text := value.Raw
	if value.Type == gjson.String {
		text = value.Str
	}
	if kept := prefix(text, longest); len(kept) < len(text) {
		text = fmt.Sprintf("%s… [%d more bytes; use fetch]", kept, len(text)-len(kept))
	}
	quoted, _ := encode(text) // a string cannot fail
	return string(quoted)
}

// prefix returns as many whole characters as take at most limit bytes in JSON.
func prefix(text string, limit int) string {
	for i, r := range text {
		switch {
		case r == '"' || r == '\\' || r == '\n' || r == '\r' || r == '\t':
			limit -= len(`\n`)
		case r < ' ' || r == '\u2028' || r == '\u2029' || r == utf8.RuneError:
			limit -= len(`\u0000`)
		default:
			limit -= utf8.RuneLen(r)
		}
		if limit < 0 {
			return text[:i]
		}
	}
	return text
}
