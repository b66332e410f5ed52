package supervisor

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/lazyre"
	"pdpp/pkg/connector"
)

// form is what an INTERACTION's schema asks for. The owner types text, and the
// connector gets each value in the type that it declared.
type form []formField

type formField struct {
	connector.Input
	kind    string
	choices []gjson.Result
}

// publicName matches the parts of a credential that may be shown as they are typed.
var publicName = lazyre.New(`(?i)(user|user_?name|e_?mail|address|url|host|workspace)$`)

func readForm(kind string, schema json.RawMessage) (form, error) {
	parsed := gjson.ParseBytes(schema)
	required := parsed.Get("required").Array()
	var f form
	parsed.Get("properties").ForEach(func(name, property gjson.Result) bool {
		field := formField{kind: propertyType(property), choices: property.Get("enum").Array(), Input: connector.Input{
			Name: name.Str, Label: property.Get("title").Str, Description: property.Get("description").Str,
			Required: slices.ContainsFunc(required, func(r gjson.Result) bool { return r.Str == name.Str }),
			Secret:   property.Get("format").Str == "password" || property.Get("writeOnly").Bool(),
		}}
		if kind == "credentials" && field.isFreeText() && !property.Get("writeOnly").Exists() && !publicName().MatchString(field.Name) {
			field.Secret = true
		}
		f = append(f, field)
		return len(f) <= maxAskFields
	})
	switch {
	case len(f) > maxAskFields, slices.ContainsFunc(f, func(x formField) bool { return x.Name == "" || len(x.Name) > maxNameBytes }):
		return nil, violationf("asked a question with more than %d fields, or a field without a usable name", maxAskFields)
	case len(f) > 0:
		return f, nil
	case kind == "otp":
		return form{{Input: connector.Input{Name: "code", Label: "Code", Required: true}}}, nil
	case kind == "credentials":
		return form{
			{Input: connector.Input{Name: "username", Label: "User name"}},
			{Input: connector.Input{Name: "password", Label: "Password", Secret: true}},
		}, nil
	default:
		return nil, nil
	}
}

// propertyType reads both "integer" and ["integer", "null"].
func propertyType(property gjson.Result) string {
	for _, t := range property.Get("type").Array() {
		if t.Str != "null" {
			return t.Str
		}
	}
	return ""
}

func (f formField) isFreeText() bool { return f.kind != "boolean" && len(f.choices) == 0 }

// expects describes the values that fit, or is empty if any text does.
func (f formField) expects() string {
	if len(f.choices) > 0 {
		names := make([]string, len(f.choices))
		for i, choice := range f.choices {
			names[i] = choice.String()
		}
		return "one of " + strings.Join(names, ", ")
	}
	return map[string]string{
		"boolean": "yes or no", "integer": "a whole number", "number": "a number", "array": "a JSON array", "object": "a JSON object",
	}[f.kind]
}

func (f form) inputs(clean func(string) string) []connector.Input {
	var inputs []connector.Input
	for _, field := range f {
		input := field.Input
		if expects := field.expects(); expects != "" {
			input.Description = strings.TrimSpace(input.Description + " (" + expects + ")")
		}
		input.Label, input.Description = clean(cmp.Or(input.Label, input.Name)), clean(input.Description)
		inputs = append(inputs, input)
	}
	return inputs
}

// fill types the owner's values. Its errors never quote one.
func (f form) fill(values map[string]string) (map[string]json.RawMessage, error) {
	data := map[string]json.RawMessage{}
	for name, value := range values {
		data[name] = encodeLine(value)
	}
	for _, field := range f {
		text := values[field.Name]
		if text == "" {
			if field.Required {
				return nil, fmt.Errorf("%s is required", field.Name)
			}
			delete(data, field.Name)
		} else if data[field.Name] = field.encode(text); data[field.Name] == nil {
			return nil, fmt.Errorf("%s must be %s", field.Name, field.expects())
		}
	}
	return data, nil
}

// encode returns text as the field's type, or nil if it does not fit.
func (f formField) encode(text string) json.RawMessage {
	trimmed := strings.TrimSpace(text)
	if len(f.choices) > 0 {
		if i := slices.IndexFunc(f.choices, func(c gjson.Result) bool { return c.String() == trimmed }); i >= 0 {
			return json.RawMessage(f.choices[i].Raw)
		}
		return nil
	}
	switch f.kind {
	case "boolean":
		switch strings.ToLower(trimmed) {
		case "true", "yes", "y", "1":
			return encodeLine(true)
		case "false", "no", "n", "0":
			return encodeLine(false)
		}
	case "integer":
		if n, err := strconv.ParseInt(trimmed, 10, 64); err == nil {
			return encodeLine(n)
		}
	case "number":
		if n, err := strconv.ParseFloat(trimmed, 64); err == nil {
			return encodeLine(n) // Nil for NaN and the infinities.
		}
	case "array", "object":
		if json.Valid([]byte(trimmed)) && trimmed[0] == map[string]byte{"array": '[', "object": '{'}[f.kind] {
			return json.RawMessage(trimmed)
		}
	default:
		return encodeLine(text)
	}
	return nil
}

// private returns the answers to redact: all but picks from a known few.
func (f form) private(values map[string]string) []string {
	var private []string
	for name, value := range values {
		i := slices.IndexFunc(f, func(field formField) bool { return field.Name == name })
		if i < 0 || f[i].isFreeText() {
			private = append(private, value)
		}
		if i >= 0 && f[i].isFreeText() && f[i].expects() != "" {
			private = append(private, string(f[i].encode(value))) // "007" comes back as 7.
		}
	}
	return private
}
