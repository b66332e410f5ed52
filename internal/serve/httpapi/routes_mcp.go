package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const (
	maxMCPBytes = 256 << 10
	askForGrant = "Ask for a grant by the OAuth flow that resource_metadata describes, or have the owner run \"pdppctl grants create\"."
)

// signInAgain turns the refusal of a dead token into a 401, since on no other does an MCP client ask anew.
func signInAgain(err error) error {
	dead, ok := errors.AsType[*api.Error](err)
	if !ok || dead.Status >= http.StatusInternalServerError {
		return err
	}
	refusal := api.Errorf(api.CodeAuthentication, "%s", dead.Message).Next("%s", askForGrant)
	refusal.Code = dead.Code
	return refusal
}

// MCPRoutes serves the Model Context Protocol to grant tokens, and to nobody else.
func MCPRoutes(granted *grants.Service, serve func(caller.Caller, http.ResponseWriter, *http.Request)) []Route {
	return []Route{{
		Name: "call_mcp", Method: http.MethodPost, Path: MCPPath, Surface: Absolute, Allow: GrantToken,
		Denied: "/mcp only reads, and takes only a grant's token, which \"pdppctl grants create\" makes. " +
			"An owner's bearer uses the REST control surface: GET /v1/owner/control.",
		Audit:   reads.Refused(audit.Op{Operation: "call_mcp", Resource: "mcp"}),
		Summary: "Read within a grant over the Model Context Protocol.",
		Handler: Raw[json.RawMessage, json.RawMessage](func(r *Request) error {
			if err := granted.Standing(r.Caller); err != nil {
				return signInAgain(err)
			}
			body, err := io.ReadAll(r.Body(maxMCPBytes))
			if err != nil {
				return err
			}
			if ingest.TooDeep(body) {
				return api.Errorf(api.CodeTooLarge, "The JSON nests deeper than %d levels.", ingest.MaxDepth)
			}
			message := r.HTTP.Clone(r.Context())
			message.Body = io.NopCloser(bytes.NewReader(body))
			// The answer is JSON whatever is accepted, so a plain HTTP client need not ask for events.
			message.Header.Set("Accept", "application/json, text/event-stream")
			w := &plainRefusal{ResponseWriter: r.W}
			serve(r.Caller, w, message)
			if w.refused {
				if id := gjson.GetBytes(body, "id"); id.Exists() && strings.Contains(w.reason.String(), "JSON RPC not handled") {
					return r.Reply(json.RawMessage(`{"jsonrpc":"2.0","id":` + id.Raw + `,"error":{"code":-32601,"message":"This server has no such method."}}`))
				}
				return api.Invalid("", "That is not an MCP request that this server takes: %.200s.", strings.TrimSpace(w.reason.String()))
			}
			return nil
		}),
	}}
}
