package recordlog

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/jsonfield"
)

// Change adds, replaces or removes one record.
type Change struct {
	Stream string
	Key    string
	Delete bool
	// Data is a JSON object, which the store keeps as it is.
	Data      []byte
	EmittedAt time.Time
	// Order is OrderValue of the record's cursor field.
	Order string
	// TimeField names the one field that a tombstone keeps, so that it is shown
	// only to grants whose time range held the record.
	TimeField string
}

// Successor returns the entry that follows old, which is live or nil, unless the change makes no difference.
func Successor(old *Entry, change *Change, seq uint64) (next Entry, differs bool) {
	live := old != nil
	next = Entry{Key: change.Key, Seq: seq, Data: change.Data, EmittedAt: change.EmittedAt, Order: change.Order, created: seq}
	switch {
	case change.Delete:
		if live {
			next.Deleted, next.Order, next.created = true, old.Order, old.created
			next.Data = onlyField(old.Data, change.TimeField)
		}
		return next, live
	case !live || old.Lost:
		return next, true
	case bytes.Equal(old.Data, change.Data):
		return next, false
	}
	changed := ChangedFields(old.Data, change.Data)
	next.created = old.created
	for _, f := range old.fields {
		if !changed[f.name] {
			next.fields = append(next.fields, f)
		}
	}
	for name := range changed {
		next.fields = append(next.fields, fieldChange{name: name, seq: seq})
	}
	return next, len(changed) > 0
}

// onlyField returns the object with no member but the named one.
func onlyField(object []byte, name string) []byte {
	value := jsonfield.Get(object, name)
	if !value.Exists() {
		return []byte("{}")
	}
	return append(gjson.AppendJSONString([]byte("{"), name), ":"+value.Raw+"}"...)
}

// ChangedFields names the top-level members that differ between two objects.
// Spacing, escaping and the order of members make no difference.
func ChangedFields(before, after []byte) map[string]bool {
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
