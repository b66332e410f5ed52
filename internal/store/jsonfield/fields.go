// Package jsonfield reads a record's top-level fields, and orders their values.
package jsonfield

import (
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/jsonscan"
)

// Get returns a top-level member of a JSON object, by its exact name.
func Get(object []byte, name string) gjson.Result {
	if name == "" {
		return gjson.Result{}
	}
	return Value(jsonscan.First(object, name))
}

// Value is gjson.ParseBytes for one valid value, and is quicker for a string with no escapes.
func Value(raw []byte) gjson.Result {
	text := string(raw)
	if len(text) < 2 || text[0] != '"' || strings.IndexByte(text, '\\') >= 0 {
		return gjson.Parse(text)
	}
	return gjson.Result{Type: gjson.String, Raw: text, Str: text[1 : len(text)-1]}
}
