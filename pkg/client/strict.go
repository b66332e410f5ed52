package client

import (
	"context"
	"encoding/json"
	"maps"
	"math"
	"net/http"
	"path"
	"slices"
	"strings"

	"pdpp/pkg/api"
)

const restartAdvice = `pdppd is older than this program. After "pdppctl daemon stop", the next command starts the installed one.`

// adviseRestart explains the refusals that only a daemon of an earlier release gives this client.
func adviseRestart(refusal *api.Error) {
	if strings.HasPrefix(refusal.Message, "This route has no parameter") || strings.HasPrefix(refusal.Message, "There is no such route") {
		refusal.NextStep = restartAdvice
	}
}

// checkUnderstood has the daemon refuse the fields that it does not know. For one that
// cannot, it compares the body with that daemon's own description of the route.
func (c *Client) checkUnderstood(ctx context.Context, req *http.Request, body any) error {
	if body == nil {
		return nil
	}
	req.Header.Set(api.HeaderStrict, "1")
	if !c.heard.Load() {
		if _, err := c.Health(ctx); err != nil {
			return err
		}
	}
	if !c.lax.Load() {
		return nil
	}
	address := "/openapi.json"
	if c.opts.Token == "" {
		address = "/_ref" + address
	}
	document, err := get[openAPI](ctx, c, address, nil)
	if err != nil {
		return err
	}
	text, err := json.Marshal(body)
	if err != nil {
		return err
	}
	if name := document.unknownField(document.bodyOf(req), text); name != "" {
		refusal := api.Errorf(api.CodeUnsupportedVersion, "The running daemon does not know the option %s and would ignore it, so nothing was done.", name)
		refusal.Param, refusal.NextStep = name, restartAdvice
		return refusal
	}
	return nil
}

// openAPI is what an OpenAPI document says of request bodies.
type openAPI struct {
	Paths map[string]map[string]struct {
		RequestBody struct {
			Content map[string]struct{ Schema *schema }
		}
	}
	Components struct{ Schemas map[string]*schema }
}

type schema struct {
	Ref        string `json:"$ref"`
	Properties map[string]*schema
	Items      *schema
}

// bodyOf returns the schema of a request's body, or nil if the document lacks the route.
func (d openAPI) bodyOf(req *http.Request) (found *schema) {
	sent, fewest := strings.Split(req.URL.EscapedPath(), "/"), math.MaxInt
	fits := func(pattern, segment string) bool { return pattern == segment || strings.HasPrefix(pattern, "{") }
	for template, methods := range d.Paths {
		operation, served := methods[strings.ToLower(req.Method)]
		wildcards := strings.Count(template, "{")
		if !served || wildcards >= fewest || !slices.EqualFunc(strings.Split(template, "/"), sent, fits) {
			continue
		}
		found, fewest = operation.RequestBody.Content["application/json"].Schema, wildcards
		if found == nil {
			found = &schema{Properties: map[string]*schema{}}
		}
	}
	return found
}

// unknownField returns the name of a field that has a value and that the schema does not list.
func (d openAPI) unknownField(s *schema, value json.RawMessage) string {
	if s != nil && s.Ref != "" {
		s = d.Components.Schemas[path.Base(s.Ref)]
	}
	var members map[string]json.RawMessage
	var items []json.RawMessage
	switch {
	case s == nil:
	case s.Properties != nil && json.Unmarshal(value, &members) == nil:
		for _, name := range slices.Sorted(maps.Keys(members)) {
			property, listed := s.Properties[name]
			if !listed && !slices.Contains([]string{"null", "false", "0", `""`, "[]", "{}"}, string(members[name])) {
				return name
			}
			if nested := d.unknownField(property, members[name]); nested != "" {
				return nested
			}
		}
	case json.Unmarshal(value, &items) == nil:
		for _, item := range items {
			if nested := d.unknownField(s.Items, item); nested != "" {
				return nested
			}
		}
	}
	return ""
}
