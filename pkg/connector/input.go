package connector

import (
	"cmp"
	"slices"
)

// Input is one setting or secret. The connector receives its value in the
// environment variable Name and in each of Env.
type Input struct {
	Name        string `json:"name"`
	Label       string `json:"label,omitempty"`
	Description string `json:"description,omitempty"`
	// Required inputs are worth asking for. Only those of [Setup.Settings] keep
	// a connection from being added: a connector may ask for the others itself.
	Required bool     `json:"required,omitempty"`
	Secret   bool     `json:"secret,omitempty"`
	Env      []string `json:"env,omitempty"`
	// Path marks a file or folder, which pdppctl makes absolute.
	Path bool `json:"path,omitempty"`
	// Default is stored as the value of a setting that a new connection is not given.
	Default string `json:"default,omitempty"`
}

// Where a manifest gives only a variable's name, the name has to tell its kind.
var (
	secretName = pattern(`(?i)(^|_)(PASSWORD|PASSPHRASE|SECRET|TOKEN|COOKIE|PAT|(API|ACCESS|CONSUMER|PRIVATE|SECRET)_?KEY)$`)
	pathName   = pattern(`(?i)(^|_)(DIR|DIRECTORY|FOLDER|FILE|PATH|ROOT|HOME)$`)
)

func inputNamed(name string) Input {
	return Input{Name: name, Secret: secretName().MatchString(name), Path: pathName().MatchString(name)}
}

// Inputs returns every setting and secret that the manifest declares. A
// variable that is declared in several places belongs to one Input.
func (m *Manifest) Inputs() []Input {
	var inputs []Input
	owner := map[string]int{}
	for _, in := range m.declaredInputs() {
		names := append([]string{in.Name}, in.Env...)
		at := len(inputs)
		for _, name := range names {
			if i, taken := owner[name]; taken {
				at = min(at, i)
			}
		}
		if at == len(inputs) {
			in.Env = nil
			inputs, owner[in.Name] = append(inputs, in), at
		}
		merged := &inputs[at]
		merged.Required = merged.Required || in.Required
		merged.Label, merged.Description = cmp.Or(merged.Label, in.Label), cmp.Or(merged.Description, in.Description)
		for _, name := range names {
			if _, taken := owner[name]; !taken {
				merged.Env, owner[name] = append(merged.Env, name), at
			}
		}
	}
	return inputs
}

// declaredInputs lists the most explicit declarations first, since the first
// mention of a variable decides whether it is a secret or a path.
func (m *Manifest) declaredInputs() []Input {
	inputs := slices.Clone(m.Setup.Settings)
	capture := m.Setup.CredentialCapture
	for _, field := range capture.Fields {
		field.Required = field.Required && (capture.Required == nil || *capture.Required)
		inputs = append(inputs, field)
	}
	add := func(in Input) {
		if in.Name != "" {
			inputs = append(inputs, in)
		}
	}
	upload := m.Setup.ManualOrUpload
	add(Input{Name: upload.ImportDirEnvVar, Label: "Folder of exported files", Description: upload.Label, Required: true, Path: true})

	local := m.Requirements.LocalPaths
	home := Input{Name: local.HomeEnvOverride, Label: "The application's folder", Path: true}
	if local.HomeDefault != "" {
		home.Description = "Usually ~/" + local.HomeDefault
	}
	add(home)
	for _, p := range local.Paths {
		add(Input{Name: p.EnvOverride, Label: p.Label, Path: true})
	}

	auth := m.Capabilities.Auth
	for _, v := range auth.DeploymentConfig {
		add(Input{Name: v.EnvAlias, Label: v.Label, Description: "Supplied by the auth config", Secret: v.Secret})
	}
	for _, v := range auth.ConnectionConfig {
		add(Input{Name: v.EnvVar, Description: "Supplied by signing in", Secret: secretName().MatchString(v.Field)})
	}
	for _, names := range auth.Required {
		if len(names) > 0 {
			in := inputNamed(names[0])
			in.Env, in.Required = names[1:], auth.Kind != AuthOAuth
			add(in)
		}
	}
	for _, v := range m.Requirements.Variables {
		add(v)
	}
	for _, tool := range m.Requirements.ExternalTools {
		add(Input{Name: tool.Detect.EnvOverride, Label: "The " + tool.Name + " program, if it is not on PATH"})
	}
	return inputs
}
