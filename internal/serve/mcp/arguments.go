package mcp

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/google/jsonschema-go/jsonschema"

	"pdpp/pkg/api"
)

// inputSchema gives each argument a single type, since some assistants cannot read a list of them.
func inputSchema[In any]() *jsonschema.Schema {
	schema, err := jsonschema.For[In](nil)
	if err != nil {
		panic(err) // the types are this package's own
	}
	for _, property := range schema.Properties {
		if types := slices.DeleteFunc(property.Types, func(name string) bool { return name == "null" }); len(types) == 1 {
			property.Type, property.Types = types[0], nil
		}
	}
	return schema
}

// forOwners are arguments that other servers' tools take, and PDPP Core denies to a
// grant. They are left out of the schemas, so that no assistant is led to try them.
var forOwners = []string{"filter", "view", "expand", "expand_limit"}

// decodeArguments refuses with a coded error, and reads a null as an argument that was left out.
func decodeArguments(raw json.RawMessage, schema *jsonschema.Schema, into any) error {
	var given map[string]any
	if len(raw) > 0 && json.Unmarshal(raw, &given) != nil {
		return api.Invalid("", "The arguments must be a JSON object.")
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		switch {
		case given[name] == nil:
			delete(given, name)
		case schema.Properties[name] != nil:
		case slices.Contains(forOwners, name):
			return api.Invalid(name, "The argument %s is for owners; a grant's token cannot use it.", name).Next("Leave it out.")
		default:
			name = fmt.Sprintf("%.40s", name)
			return api.Invalid(name, "This tool has no argument %q; it has %s.", name, strings.Join(slices.Sorted(maps.Keys(schema.Properties)), ", "))
		}
	}
	for _, name := range schema.Required {
		if given[name] == nil {
			return api.Invalid(name, "The argument %s is required.", name)
		}
	}
	plain, _ := json.Marshal(given) // it came from JSON, and 10.0 is now 10
	err := json.Unmarshal(plain, into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && schema.Properties[wrong.Field] != nil {
		return api.Invalid(wrong.Field, "The argument %s must be of the type %s.", wrong.Field, schema.Properties[wrong.Field].Type)
	} else if err != nil {
		return api.Invalid("", "An argument is not of the type that the tool's schema gives.")
	}
	return nil
}

// countArgument also takes true and false, as release 0.1.0 did.
type countArgument string

func (c *countArgument) UnmarshalJSON(text []byte) error {
	var wanted bool
	if json.Unmarshal(text, &wanted) != nil {
		return json.Unmarshal(text, (*string)(c))
	}
	if wanted {
		*c = "exact"
	}
	return nil
}
