package released

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
)

// document is the daemon's OpenAPI document, internal routes included.
// The tests in e2e/surface hold the daemon's answers to it.
type document struct {
	schemas map[string]gjson.Result
	code    *source
}

func (f facts) addRoutes(t *testing.T, d *testenv.Daemon, code *source) {
	resp := d.Do(testenv.Request{Method: http.MethodGet, Path: "/_ref/openapi.json", Session: d.Session()})
	if resp.Status != http.StatusOK {
		t.Fatalf("no OpenAPI document: %d %s", resp.Status, resp.Body)
	}
	doc := document{gjson.Get(resp.Body, "components.schemas").Map(), code}
	for path, item := range gjson.Get(resp.Body, "paths").ForEach {
		for method, operation := range item.ForEach {
			f.addRoute("route "+path.Str+" "+strings.ToUpper(method.Str), operation, doc)
		}
	}
}

func (f facts) addRoute(subject string, operation gjson.Result, doc document) {
	f.add(subject, "exists")
	for _, credential := range operation.Get("x-credentials").Array() {
		f.add(subject, "accepts %s", credential.Str)
	}
	members := func(role string, schema gjson.Result) {
		doc.flatten(schema, "", nil, func(path, kind string) { f.add(subject, "%s %s %s", role, cmp.Or(path, "."), kind) })
	}
	for _, parameter := range operation.Get("parameters").Array() {
		role := parameter.Get("in").Str + " " + parameter.Get("name").Str
		doc.flatten(parameter.Get("schema"), "", nil, func(path, kind string) { f.add(subject, "%s%s %s", role, path, kind) })
	}
	for media, content := range operation.Get("requestBody.content").ForEach {
		f.add(subject, "body is %s", media.Str)
		members("body", content.Get("schema"))
	}
	for status, response := range operation.Get("responses").ForEach {
		if status.Str >= "400" { // errors have facts of their own
			continue
		}
		f.add(subject, "answers %s", status.Str)
		for media, content := range response.Get("content").ForEach {
			f.add(subject, "%s is %s", status.Str, media.Str)
			members(status.Str, content.Get("schema"))
		}
	}
}

// flatten reports each member of a schema, and stops at pkg/'s types as [output.flatten] does.
func (doc document) flatten(schema gjson.Result, path string, within []string, report func(path, kind string)) {
	if name, ok := strings.CutPrefix(schema.Get("$ref").Str, "#/components/schemas/"); ok {
		if path != "" && path != ".data[]" && doc.code.exports(name) {
			report(path, name)
		} else if !slices.Contains(within, name) {
			doc.flatten(doc.schemas[name], path, append(within, name), report)
		}
		return
	}
	for _, choice := range slices.Concat(schema.Get("anyOf").Array(), schema.Get("oneOf").Array(), schema.Get("allOf").Array()) {
		doc.flatten(choice, path, within, report)
	}
	for name, property := range schema.Get("properties").Map() {
		doc.flatten(property, path+"."+name, within, report)
	}
	for _, kind := range schema.Get("type").Array() {
		switch {
		case kind.Str == "array" && schema.Get("items").IsObject():
			doc.flatten(schema.Get("items"), path+"[]", within, report)
		case kind.Str != "null" && !schema.Get("properties").Exists():
			report(path, kind.Str)
		}
	}
	if len(schema.Map()) == 0 && path != "" {
		report(path, "any")
	}
}
