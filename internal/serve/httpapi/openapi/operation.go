package openapi

import (
	"cmp"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/serve/httpapi/queryparams"
)

// The shared responses.
const (
	refusal      = "Refusal"
	oauthRefusal = "OAuthRefusal"
)

const mediaJSON = "application/json"

func operation(types *schemas, m httpapi.Mount, withSession bool) *huma.Operation {
	op := &huma.Operation{
		OperationID: m.Family(), Method: m.Method, Path: m.Template(), Summary: m.Summary, Tags: []string{tag(m.Template())},
		Parameters: parameters(types, m), RequestBody: requestBody(types, m), Responses: responses(types, m),
		Extensions: map[string]any{},
	}
	if strings.HasPrefix(op.Path, "/_ref/") {
		op.OperationID = "ref_" + op.OperationID
	}
	if m.ViaConnector {
		op.Description = "Acts on the connector's only " + string(m.ByConnector) + " connection. With several, the answer is 409 ambiguous_connection."
	}
	if isInternal(m) {
		op.Extensions["x-internal"] = true
	}
	if m.Audit.Type != "" {
		op.Extensions["x-audit-event"] = m.Audit.Type
	}
	accepts := m.Accepts
	if !withSession {
		accepts &^= httpapi.Session
	}
	op.Extensions["x-credentials"], op.Security = credentialNames(accepts), security(accepts)
	return op
}

var roots = lazyre.New(`^/(v1/owner/|v1/|_ref/)?`)

// tag groups operations by the first word of their path after its root.
func tag(path string) string {
	word, _, _ := strings.Cut(roots().ReplaceAllString(path, ""), "/")
	if word == "" || strings.Contains(word, ".") || word == "control" || word == "healthz" {
		return "discovery"
	}
	return word
}

var credentials = []struct {
	kind httpapi.Credentials
	name string
}{
	{httpapi.Anyone, "none"}, {httpapi.Session, "session"}, {httpapi.OrgKey, "org_key"}, {httpapi.ProjectKey, "project_key"},
	{httpapi.GrantToken, "grant"}, {httpapi.DeviceToken, "device"}, {httpapi.RunToken, "run"},
}

func credentialNames(accepts httpapi.Credentials) (names []string) {
	for _, credential := range credentials {
		if accepts&credential.kind != 0 {
			names = append(names, credential.name)
		}
	}
	return names
}

func security(accepts httpapi.Credentials) []map[string][]string {
	if accepts&httpapi.Anyone != 0 {
		return []map[string][]string{{}}
	}
	var alternatives []map[string][]string
	if accepts&^httpapi.Session != 0 {
		alternatives = append(alternatives, map[string][]string{bearerScheme: {}})
	}
	if accepts&httpapi.Session != 0 {
		alternatives = append(alternatives, map[string][]string{sessionScheme: {}})
	}
	return alternatives
}

var placeholder = lazyre.New(`\{(\w+)\}`)

func parameters(types *schemas, m httpapi.Mount) (params []*huma.Param) {
	for _, match := range placeholder().FindAllStringSubmatch(m.Template(), -1) {
		params = append(params, &huma.Param{Name: match[1], In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}})
	}
	if m.Handler.In == nil || m.Handler.In.Kind() != reflect.Struct {
		return params
	}
	for name, field := range queryparams.Fields(m.Handler.In) {
		param := &huma.Param{Name: name, In: "query", Description: cmp.Or(field.Tag.Get("doc"), commonParameters[name]), Schema: types.of(field.Type)}
		param.Schema.Nullable = false
		if param.Schema.Type == huma.TypeArray {
			param.Explode = new(false) // one parameter, with commas
		}
		params = append(params, param)
	}
	return params
}

// commonParameters explains those whose names leave something to guess.
var commonParameters = map[string]string{
	"limit":            "The most rows in the page.",
	"cursor":           "The next_cursor of the page before.",
	"confirm_id":       "If sent, it must be the target's id, or nothing changes.",
	"at_provider":      "Also ask the provider to end the connection's token.",
	"revoke_on_delete": "Another name for at_provider.",
	"if_data_version":  "Refuse if records have changed since this data_version of a delete preview or export.",
	"brief":            "Leave supported_actions empty.",
	"wait_ms":          "How long to wait for the end before answering.",
}

func requestBody(types *schemas, m httpapi.Mount) *huma.RequestBody {
	switch h := m.Handler; {
	case m.Method == http.MethodGet:
		return nil
	case h.Consumes != "" && h.Consumes != httpapi.MediaForm:
		return &huma.RequestBody{Required: true, Content: map[string]*huma.MediaType{h.Consumes: {}}}
	case !hasBody(h.In):
		return nil
	default:
		return &huma.RequestBody{
			Required: types.requiresFields(h.In),
			Content:  map[string]*huma.MediaType{cmp.Or(h.Consumes, mediaJSON): {Schema: types.of(h.In)}},
		}
	}
}

// hasBody reports whether any of t travels as JSON.
func hasBody(t reflect.Type) bool {
	if t == nil || t.Kind() != reflect.Struct {
		return t != nil
	}
	for _, field := range reflect.VisibleFields(t) {
		if field.IsExported() && !field.Anonymous && field.Tag.Get("json") != "-" {
			return true
		}
	}
	return false
}

func responses(types *schemas, m httpapi.Mount) map[string]*huma.Response {
	status, success := cmp.Or(m.Status, http.StatusOK), &huma.Response{}
	switch h := m.Handler; {
	case h.Produces != "":
		success.Content = map[string]*huma.MediaType{h.Produces: {}}
	case h.Out == reflect.TypeFor[httpapi.None]():
		status = cmp.Or(m.Status, http.StatusNoContent)
	case hasBody(h.Out):
		success.Content = jsonContent(types.of(h.Out))
	}
	success.Description = http.StatusText(status)
	all := map[string]*huma.Response{statusKey(status): success, "default": {Ref: "#/components/responses/" + refusal}}
	if m.Handler.Waits {
		all["202"] = &huma.Response{Description: http.StatusText(http.StatusAccepted), Content: success.Content}
	}
	if m.Handler.OAuth {
		all["400"] = &huma.Response{Ref: "#/components/responses/" + oauthRefusal}
		all["413"], all["429"] = all["400"], all["400"]
	}
	return all
}

func jsonContent(schema *huma.Schema) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{mediaJSON: {Schema: schema}}
}

func statusKey(status int) string { return strconv.Itoa(status) }
