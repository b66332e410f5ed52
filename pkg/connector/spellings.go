package connector

import (
	"cmp"
	"encoding/json"
	"strings"
)

// Manifests in use spell some things in more than one way. Each is read into
// one form here, and written back in a form that reads the same.

// Names is a list of names. A single one may be written as a bare string.
type Names []string

// UnmarshalJSON reads a string or a list of strings.
func (n *Names) UnmarshalJSON(text []byte) error {
	if name, ok := bareString(text); ok {
		*n = Names{name}
		return nil
	}
	return json.Unmarshal(text, (*[]string)(n))
}

// UnmarshalJSON reads an object or a variable's bare name.
func (in *Input) UnmarshalJSON(text []byte) error {
	if name, ok := bareString(text); ok {
		*in = inputNamed(name)
		return nil
	}
	type plain Input
	var other struct {
		Type     string `json:"type"`
		HelpText string `json:"help_text"`
	}
	if err := cmp.Or(json.Unmarshal(text, (*plain)(in)), json.Unmarshal(text, &other)); err != nil {
		return err
	}
	in.Description = cmp.Or(in.Description, other.HelpText)
	in.Secret = in.Secret || other.Type == "password"
	return nil
}

// UnmarshalJSON also accepts "authorization_url" for AuthorizeURL.
func (a *Auth) UnmarshalJSON(text []byte) error {
	type plain Auth
	var other struct {
		URL string `json:"authorization_url"`
	}
	err := cmp.Or(json.Unmarshal(text, (*plain)(a)), json.Unmarshal(text, &other))
	a.AuthorizeURL = cmp.Or(a.AuthorizeURL, other.URL)
	return err
}

// UnmarshalJSON reads an object or a variable's bare name, such as SHOP_CLIENT_ID.
func (v *ClientVariable) UnmarshalJSON(text []byte) error {
	name, ok := bareString(text)
	if !ok {
		type plain ClientVariable
		return json.Unmarshal(text, (*plain)(v))
	}
	*v = ClientVariable{Key: name, EnvAlias: name, Secret: secretName().MatchString(name)}
	for _, key := range []string{"client_id", "client_secret", "redirect_uri"} {
		if strings.HasSuffix(strings.ToLower(name), key) {
			v.Key = key
		}
	}
	return nil
}

func bareString(text []byte) (s string, ok bool) {
	ok = len(text) > 0 && text[0] == '"' && json.Unmarshal(text, &s) == nil
	return s, ok
}
