// Package mcp is the Model Context Protocol adapter: read-only tools over what
// a grant shows.
package mcp

import (
	"net/http"
	"sync"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"pdpp/internal/caller"
	"pdpp/internal/version"
)

// New returns the function that serves an authenticated request.
func New() func(caller.Caller, http.ResponseWriter, *http.Request) {
	handler := sync.OnceValue(func() http.Handler {
		server := sdk.NewServer(&sdk.Implementation{Name: "pdpp", Version: version.Version}, nil)
		return sdk.NewStreamableHTTPHandler(func(*http.Request) *sdk.Server { return server }, &sdk.StreamableHTTPOptions{Stateless: true, JSONResponse: true})
	})
	return func(_ caller.Caller, w http.ResponseWriter, r *http.Request) { handler().ServeHTTP(w, r) }
}
