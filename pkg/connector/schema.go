package connector

import (
	"bytes"
	"encoding/json"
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
