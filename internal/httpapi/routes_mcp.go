package httpapi

import (
	"encoding/json"
	"net/http"

	"pdpp/internal/audit"
	"pdpp/internal/caller"
)

// MCPRoutes serves the Model Context Protocol to grant tokens, and to nobody else.
func MCPRoutes(serve func(caller.Caller, http.ResponseWriter, *http.Request)) []Route {
	return []Route{{
		Name: "call_mcp", Method: http.MethodPost, Path: MCPPath, Surface: Absolute, Allow: GrantToken,
		Denied: "/mcp only reads, and takes only a grant's token, which \"pdppctl grants create\" makes. " +
			"An owner's bearer uses the REST control surface: GET /v1/owner/control.",
		Audit:   audit.Op{Type: "query.rejected", Operation: "call_mcp", Resource: "mcp"},
		Summary: "Read within a grant over the Model Context Protocol.",
		Handler: Raw[json.RawMessage, json.RawMessage](func(r *Request) error {
			serve(r.Caller, r.W, r.HTTP)
			return nil
		}),
	}}
}
