package client

import (
	"fmt"
	"net/url"
	"reflect"
	"strings"
	"time"
)

// encodeQuery returns the non-zero `query` fields of the struct v, which may be nil.
func encodeQuery(v any) url.Values {
	values := url.Values{}
	if v == nil {
		return values
	}
	source := reflect.ValueOf(v)
	for _, field := range reflect.VisibleFields(source.Type()) {
		name := field.Tag.Get("query")
		if name == "" {
			continue
		}
		value := source.FieldByIndex(field.Index)
		if value.IsZero() {
			continue
		}
		switch x := reflect.Indirect(value).Interface().(type) {
		case time.Time:
			values.Set(name, x.Format(time.RFC3339Nano))
		case []string:
			values.Set(name, strings.Join(x, ","))
		default:
			values.Set(name, fmt.Sprint(x))
		}
	}
	return values
}
