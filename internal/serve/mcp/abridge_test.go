package mcp

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

func TestAbridgeKeepsValidJSONWithinItsLimit(t *testing.T) {
	var wide []string
	for i := range 500 {
		wide = append(wide, fmt.Sprintf(`"field%d":%d`, i, i))
	}
	for name, test := range map[string]struct{ object, keeps string }{
		"short":       {`{"a": 1}`, `{"a": 1}`},
		"long text":   {`{"text":"` + strings.Repeat("語", 5000) + `","after":12345678901234567890}`, `"after":12345678901234567890`},
		"escapes":     {`{"text":"` + strings.Repeat(`\u0001`, 5000) + `","after":true}`, `"after":true`},
		"long list":   {`{"list":[` + strings.Repeat(`"x",`, 5000) + `"x"],"after":null}`, `"after":null`},
		"many fields": {"{" + strings.Join(wide, ",") + "}", "more fields were left out"},
		"long name":   {`{"` + strings.Repeat("n", 5000) + `":1}`, "more fields were left out"},
		"only space":  {"{" + strings.Repeat(" ", 5000) + "}", "{}"},
	} {
		if got := abridge([]byte(test.object), recordBytes); !json.Valid(got) || len(got) > recordBytes || !strings.Contains(string(got), test.keeps) {
			t.Errorf("%s: %d bytes, want at most %d with %s: %s", name, len(got), recordBytes, test.keeps, got)
		}
	}
}
