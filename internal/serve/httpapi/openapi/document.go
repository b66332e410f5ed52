// Package openapi describes the route table as an OpenAPI 3.1 document.
package openapi

import (
	"encoding/json"
	"net/http"
	"strings"
	"sync"

	"github.com/danielgtaylor/huma/v2"

	"pdpp/internal/serve/httpapi"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// Routes serves the document of all that server serves. It is built on first
// request, by when every route has been added.
func Routes(server *httpapi.Server) []httpapi.Route {
	serve := func(withInternal bool) httpapi.Handler {
		document := sync.OnceValues(func() ([]byte, error) { return json.Marshal(build(server.Mounts(), withInternal)) })
		return httpapi.JSON(func(*httpapi.Request, httpapi.None) (json.RawMessage, error) { return document() })
	}
	return []httpapi.Route{{
		Name: "get_openapi", Method: http.MethodGet, Path: httpapi.OpenAPIPath, Surface: httpapi.Absolute, Allow: httpapi.Anyone,
		Summary: "Describe every public route.",
		Handler: serve(false),
	}, {
		Name: "get_internal_openapi", Method: http.MethodGet, Path: "openapi.json", Surface: httpapi.SessionOnly,
		Summary: "Describe every route, with the internal ones marked x-internal.",
		Handler: serve(true),
	}}
}

const description = `The REST API of pdppd. An agent starts at /.well-known/oauth-protected-resource.

An operation's id is its family in the catalogue at /v1/owner/control. x-credentials lists the kinds of credential that open it, and x-audit-event is the event that its refusal leaves.

Lists take limit and cursor; pass next_cursor back while has_more is true. Unknown query parameters are refused. Answers may gain fields.`

// The security schemes.
const (
	bearerScheme  = "bearer"
	sessionScheme = "session"
)

func build(mounts []httpapi.Mount, withInternal bool) *huma.OpenAPI {
	types := newSchemas()
	doc := &huma.OpenAPI{
		OpenAPI: "3.1.0",
		Info:    &huma.Info{Title: "pdppd", Version: api.Version, Description: description},
		Servers: []*huma.Server{
			{URL: "/", Description: "The daemon that served this document"},
			{URL: "http://" + home.DefaultListen, Description: "The default address"},
		},
		Components: &huma.Components{
			Schemas: types.registry,
			Responses: map[string]*huma.Response{
				refusal:      {Description: codeTable(), Content: jsonContent(schemaFor[api.ErrorEnvelope](types))},
				oauthRefusal: {Description: "A refusal in OAuth's own form.", Content: jsonContent(schemaFor[api.OAuthError](types))},
			},
			SecuritySchemes: map[string]*huma.SecurityScheme{
				bearerScheme: {Type: "http", Scheme: "bearer", Description: "A token of a kind that the operation's x-credentials lists."},
			},
		},
	}
	if withInternal {
		doc.Components.SecuritySchemes[sessionScheme] = &huma.SecurityScheme{Type: "apiKey", In: "cookie", Name: api.SessionCookie}
	}
	for _, mount := range mounts {
		if withInternal || !isInternal(mount) {
			doc.AddOperation(operation(types, mount, withInternal))
		}
	}
	types.finish()
	return doc
}

func isInternal(m httpapi.Mount) bool { return m.Internal || m.Accepts == httpapi.Session }

func codeTable() string {
	rows := []string{"A refusal. Go by its code; messages may change.", "", "| Code | Status | Meaning |", "|---|---|---|"}
	for _, info := range api.Codes() {
		rows = append(rows, "| `"+string(info.Code)+"` | "+statusKey(info.Status)+" | "+info.Meaning+" |")
	}
	return strings.Join(rows, "\n")
}
