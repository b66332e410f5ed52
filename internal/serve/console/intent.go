package console

import (
	"maps"
	"net/url"
	"slices"

	"pdpp/pkg/api"
)

// pendingIntent returns the intent in the address, or nil if it names none.
func (v *visit) pendingIntent(connector api.Connector) (*api.Intent, error) {
	id := v.query("intent_id")
	if id == "" {
		return nil, nil
	}
	intent, err := v.client.Intent(v.Context(), id)
	switch {
	case err != nil:
		return nil, err
	case intent.ConnectorKey != connector.ConnectorKey:
		return nil, api.Invalid("intent_id", "This request to connect is for another connector.")
	case intent.Status != api.IntentPending:
		return nil, api.Errorf(api.CodeInvalidState, "This request to connect is %s, so the link no longer works.", intent.Status)
	}
	return &intent, nil
}

// suggestions fills in a new form. Settings come only from an intent: a mere
// link that could set one could send the owner's password to any server.
func (v *visit) suggestions(p setupPage) url.Values {
	if p.Intent == nil {
		return url.Values{"display_name": {v.query("display_name")}, "project_id": {v.query("project_id")}, "auth_config_id": {v.query("auth_config_id")}}
	}
	form := url.Values{"display_name": {p.Intent.DisplayName}, "project_id": {p.Intent.ProjectID}, "auth_config_id": {p.Intent.AuthConfigID}}
	for name, value := range p.Intent.Settings {
		if i := indexOfInput(p.Connector.Inputs, name); i >= 0 {
			name = p.Connector.Inputs[i].Name
		}
		form.Set(inputPrefix+name, value)
	}
	return form
}

// withIntent adds an input for each setting of the intent that the connector
// does not declare, such as a proxy. It also names the secrets that could hide one.
func withIntent(declared []api.ConnectorInput, intent api.Intent) (asked []api.ConnectorInput, concealed []string) {
	asked = slices.Clone(declared)
	for _, name := range intent.SecretNames {
		if i := indexOfInput(declared, name); i >= 0 && declared[i].Secret {
			asked[i].Required, asked[i].Description = false, "Leave it empty to use the one that came with the request."
		} else {
			concealed = append(concealed, name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(intent.Settings)) {
		if indexOfInput(declared, name) < 0 {
			asked = append(asked, api.ConnectorInput{Name: name, Label: name, Description: "The connector does not declare this setting."})
		}
	}
	return asked, concealed
}

func indexOfInput(inputs []api.ConnectorInput, name string) int {
	return slices.IndexFunc(inputs, func(in api.ConnectorInput) bool { return in.Name == name || slices.Contains(in.Aliases, name) })
}
