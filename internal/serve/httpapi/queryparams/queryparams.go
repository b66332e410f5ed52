// Package queryparams fills structs with `query` tags from URL queries. The
// client encodes the same structs, so each query is defined once.
//
// Fields may be strings, bools, integers, time.Time, []string (comma-separated or repeated),
// pointers to these (where absent differs from empty), or embedded structs.
package queryparams

import (
	"fmt"
	"iter"
	"net/url"
	"reflect"
	"strconv"
	"strings"
	"time"

	"pdpp/pkg/api"
)

// Fields yields each tagged field of the struct type t under its parameter name.
func Fields(t reflect.Type) iter.Seq2[string, reflect.StructField] {
	return func(yield func(string, reflect.StructField) bool) {
		for _, field := range reflect.VisibleFields(t) {
			if name := field.Tag.Get("query"); name != "" && !yield(name, field) {
				return
			}
		}
	}
}

// Decode fills the struct that v points to. It refuses unknown and repeated
// parameters: a misspelt safeguard such as confirm_id must not be ignored.
func Decode(values url.Values, v any) error {
	target := reflect.ValueOf(v).Elem()
	known := map[string]bool{}
	for name, field := range Fields(target.Type()) {
		known[name] = true
		given := values[name]
		if len(given) > 1 && field.Type.Kind() == reflect.Slice {
			given = []string{strings.Join(given, ",")}
		}
		if len(given) > 1 {
			return api.Invalid(name, "The parameter %s is given more than once.", name)
		}
		if len(given) == 1 {
			if want := set(target.FieldByIndex(field.Index), given[0]); want != "" {
				return api.Invalid(name, "The parameter %s must be %s.", name, want)
			}
		}
	}
	for name := range values {
		if !known[name] {
			name = fmt.Sprintf("%.40s", name)
			return api.Invalid(name, "This route has no parameter %q.", name)
		}
	}
	return nil
}

// set stores text in field, or says what the text should have been.
func set(field reflect.Value, text string) (want string) {
	if field.Kind() == reflect.Pointer {
		field.Set(reflect.New(field.Type().Elem()))
		field = field.Elem()
	}
	switch field.Kind() {
	case reflect.String:
		field.SetString(text)
	case reflect.Bool:
		b, err := strconv.ParseBool(text)
		if err != nil {
			return "true or false"
		}
		field.SetBool(b)
	case reflect.Int, reflect.Int64:
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil || n < 0 {
			return "a whole number that is not negative"
		}
		field.SetInt(n)
	case reflect.Slice:
		field.Set(reflect.ValueOf(strings.Split(text, ",")))
	default:
		t, err := time.Parse(time.RFC3339, text)
		if err != nil {
			if t, err = time.Parse(time.DateOnly, text); err != nil {
				return "a date or an RFC 3339 time"
			}
		}
		field.Set(reflect.ValueOf(t))
	}
	return ""
}
