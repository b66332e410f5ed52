package connector

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// Fields returns the names of the schema's top-level properties, in the order
// written. It is empty for a stream that declares none.
func (s Stream) Fields() []string {
	var schema struct {
		Properties json.RawMessage `json:"properties"`
	}
	if json.Unmarshal(s.Schema, &schema) != nil {
		return nil
	}
	return objectKeys(schema.Properties)
}

// RequiredFields returns the top-level properties that the schema requires.
func (s Stream) RequiredFields() []string {
	var schema struct {
		Required []string `json:"required"`
	}
	if json.Unmarshal(s.Schema, &schema) != nil {
		return nil
	}
	return schema.Required
}

// objectKeys lists an object's distinct keys in order, which a map would lose.
func objectKeys(object json.RawMessage) []string {
	decoder := json.NewDecoder(bytes.NewReader(object))
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return nil
	}
	var keys []string
	seen := map[string]bool{}
	for decoder.More() {
		token, _ := decoder.Token()
		key, ok := token.(string)
		if !ok || decoder.Decode(new(json.RawMessage)) != nil {
			return nil
		}
		if !seen[key] {
			keys, seen[key] = append(keys, key), true
		}
	}
	return keys
}

func (s Stream) checkSchema() error {
	if slices.Contains(s.PrimaryKey, "") {
		return errors.New("primary_key has an empty name: name a field or leave it out")
	}
	if len(s.Schema) == 0 {
		return nil
	}
	var schema map[string]any
	if json.Unmarshal(s.Schema, &schema) != nil {
		return errors.New("schema must be a JSON Schema object")
	}
	if ref, found := remoteRef(schema); found {
		return fmt.Errorf(`its schema refers to %.200q: copy that into the schema and use a $ref that starts with "#"`, ref)
	}
	// Only a schema that lists all its fields itself can be said to lack one.
	fields := s.Fields()
	if len(fields) == 0 || schema["$ref"] != nil || schema["allOf"] != nil {
		return nil
	}
	lacks := func(role string, names ...string) error {
		for _, name := range names {
			if name != "" && !slices.Contains(fields, name) {
				return fmt.Errorf("%s names %.80q, which is not among the schema's properties: add it there", role, name)
			}
		}
		return nil
	}
	return cmp.Or(lacks("primary_key", s.PrimaryKey...), lacks("cursor_field", s.CursorField), lacks("consent_time_field", s.ConsentTimeField))
}

// remoteRef finds a $ref to anything outside the schema.
func remoteRef(node any) (string, bool) {
	children, _ := node.([]any)
	if object, ok := node.(map[string]any); ok {
		if ref, ok := object["$ref"].(string); ok && !strings.HasPrefix(ref, "#") {
			return ref, true
		}
		children = slices.Collect(maps.Values(object))
	}
	for _, child := range children {
		if ref, found := remoteRef(child); found {
			return ref, true
		}
	}
	return "", false
}
