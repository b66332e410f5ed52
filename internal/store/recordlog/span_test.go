package recordlog

import (
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/jsonfield"
)

func TestOrderValuesSortNaturally(t *testing.T) {
	for _, ascending := range [][]string{
		{`-1e9`, `-1.5`, `0`, `2`, `10`, `1e300`, `null`},
		{`"1969-12-31"`, `"2024-01-01T00:30:00+01:00"`, `"2024-01-01"`, `"2024-01-01T00:00:00.5Z"`, `"2023-12-31T20:00:00-05:00"`, `null`},
		{`""`, `"a"`, `"a b"`, `"ab"`, `"é"`, `null`},
	} {
		for i := range len(ascending) - 1 {
			// The key that follows a value must not change its place.
			low, high := jsonfield.OrderValue(gjson.Parse(ascending[i]))+"\xfe", jsonfield.OrderValue(gjson.Parse(ascending[i+1]))
			if low >= high {
				t.Errorf("%s does not sort before %s", ascending[i], ascending[i+1])
			}
		}
	}
}

func TestRespeltJSONIsNoChange(t *testing.T) {
	if changed := ChangedFields([]byte(`{"a":{"x":1,"y":"é"},"b":2}`), []byte(`{ "b": 2, "a": {"y":"\u00e9", "x":1} }`)); len(changed) != 0 {
		t.Errorf("changed: %v", changed)
	}
	if changed := ChangedFields([]byte(`{"n":9007199254740992,"gone":1}`), []byte(`{"n":9007199254740993}`)); !changed["n"] || !changed["gone"] {
		t.Errorf("changed: %v", changed)
	}
}
