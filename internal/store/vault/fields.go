package vault

import (
	"encoding/json"
	"reflect"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/jsonscan"
)

// Field returns a top-level member of a JSON object, by its exact name.
func Field(object []byte, name string) gjson.Result {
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

// onlyField returns the object with no member but the named one.
func onlyField(object []byte, name string) []byte {
	value := Field(object, name)
	if !value.Exists() {
		return []byte("{}")
	}
	return append(gjson.AppendJSONString([]byte("{"), name), ":"+value.Raw+"}"...)
}

// changedFields names the top-level members that differ between two objects.
// Spacing, escaping and the order of members make no difference.
func changedFields(before, after []byte) map[string]bool {
	old, changed := members(before), map[string]bool{}
	for name, value := range members(after) {
		if previous, ok := old[name]; !ok || !sameJSON(previous, value) {
			changed[name] = true
		}
		delete(old, name)
	}
	for name := range old {
		changed[name] = true
	}
	return changed
}

func members(object []byte) map[string]string {
	raw := map[string]string{}
	gjson.ParseBytes(object).ForEach(func(name, value gjson.Result) bool {
		raw[name.Str] = value.Raw
		return true
	})
	return raw
}

func sameJSON(a, b string) bool {
	return a == b || reflect.DeepEqual(decodeExactly(a), decodeExactly(b))
}

// decodeExactly keeps numbers as written, since floats would merge large integers.
func decodeExactly(text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil {
		return text
	}
	return value
}
