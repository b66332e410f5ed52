package surface

import (
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/jsonschema-go/jsonschema"
	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

// operation is one route at one address, as the daemon itself describes it.
type operation struct {
	id, method, path string
	gjson.Result
}

// document is the daemon's OpenAPI document, internal routes included.
type document struct {
	gjson.Result
	operations []operation
	// schemas validates an object whose one member is named after its schema.
	schemas *jsonschema.Resolved
}

func fetchDocument(t *testing.T, d *testenv.Daemon) *document {
	resp := d.Do(testenv.Request{Method: http.MethodGet, Path: "/_ref/openapi.json", Session: d.Session()})
	if resp.Status != http.StatusOK {
		t.Fatalf("no document: %d %s", resp.Status, resp.Body)
	}
	doc := &document{Result: gjson.Parse(resp.Body)}
	doc.operations = operationsOf(doc.Result)
	var root jsonschema.Schema
	NoError(t, json.Unmarshal([]byte(strings.ReplaceAll(doc.Get("components.schemas").Raw, "#/components/schemas/", "#/properties/")), &root.Properties))
	doc.schemas = Got(root.Resolve(nil))(t)
	return doc
}

func operationsOf(doc gjson.Result) (operations []operation) {
	for path, item := range doc.Get("paths").ForEach {
		for method, op := range item.ForEach {
			operations = append(operations, operation{op.Get("operationId").Str, strings.ToUpper(method.Str), path.Str, op})
		}
	}
	return operations
}

func (op operation) accepts(credential string) bool {
	return slices.ContainsFunc(op.Get("x-credentials").Array(), func(name gjson.Result) bool { return name.Str == credential })
}

// conforms fails unless the document allows that answer to the operation.
func (doc *document) conforms(t *testing.T, op operation, resp testenv.Response) {
	t.Helper()
	described := op.Get("responses." + strconv.Itoa(resp.Status))
	if !described.Exists() && resp.Status >= http.StatusBadRequest {
		described = op.Get("responses.default")
	}
	if shared := lastSegment(described.Get("$ref").Str); shared != "" {
		described = doc.Get("components.responses." + shared)
	}
	if !described.Exists() {
		t.Errorf("the document does not say that %s answers %d", op.id, resp.Status)
	}
	schema := lastSegment(described.Get("content.application/json.schema.$ref").Str)
	if schema == "" {
		return
	}
	if err := doc.schemas.Validate(map[string]any{schema: gjson.Parse(resp.Body).Value()}); err != nil {
		t.Errorf("%s answered %d with what its schema forbids: %v\n%s", op.id, resp.Status, err, resp.Body)
	}
}

func lastSegment(ref string) string { return ref[strings.LastIndex(ref, "/")+1:] }
