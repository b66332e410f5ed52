package console

import (
	"strings"

	"pdpp/pkg/api"
)

// inputPrefix keeps the names that a connector chooses apart from the form's own.
const inputPrefix = "input."

// input is a form's field for something that a connector asks for.
type input struct {
	api.ConnectorInput
	Field string
	// Value is what was last sent, unless it is a secret.
	Value string
}

func (v *visit) inputs(asked []api.ConnectorInput) []input {
	inputs := make([]input, len(asked))
	for i, in := range asked {
		if in.Label == "" || in.Label == strings.ToLower(in.Name) {
			in.Label = words(in.Name)
		}
		inputs[i] = (input{ConnectorInput: in, Field: inputPrefix + in.Name})
		if !in.Secret {
			inputs[i].Value = v.form.Get(inputs[i].Field)
		}
	}
	return inputs
}

// inputValues returns the inputs that were filled in, by the connector's names.
func (v *visit) inputValues() map[string]string {
	values := map[string]string{}
	for field := range v.form {
		if name, ok := strings.CutPrefix(field, inputPrefix); ok && v.form.Get(field) != "" {
			values[name] = v.form.Get(field)
		}
	}
	return values
}
