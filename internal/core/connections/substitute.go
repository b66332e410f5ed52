package connections

import (
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Substitute is paths that one run reads in place of its connection's source.
type Substitute struct {
	settings map[string]string
	bounded  []string
}

// Substitute checks paths as it would a new setting. For none it returns nil,
// if the connection has a source of its own.
func (s *Service) Substitute(c caller.Caller, view View, paths []string) (*Substitute, error) {
	current, err := s.Config(view.ID)
	if err != nil {
		return nil, err
	}
	input, readsFiles := sourceInput(view.Connector)
	relative := slices.ContainsFunc(paths, func(path string) bool { return !filepath.IsAbs(path) })
	switch {
	case len(paths) == 0 && readsFiles && checkRequired(view.Connector, current.Settings, current.Secrets) != nil:
		return nil, api.Invalid("paths", "Connection %s has no source, so name the files to compare it with.", view.ID).Next("pdppctl connections verify %s PATH", view.ID)
	case len(paths) == 0:
		return nil, nil
	case !readsFiles:
		return nil, api.Invalid("paths", "The connector %s reads no files, so it can only be compared with its own source.", view.ConnectorKey).Next("pdppctl connections verify %s", view.ID)
	case relative:
		return nil, api.Invalid("paths", "A path must be absolute, starting with a slash.")
	case len(paths) > 1 && !view.Connector.BuiltIn:
		return nil, api.Invalid("paths", "The connector %s reads one path at a time.", view.ConnectorKey)
	}
	sub := &Substitute{settings: map[string]string{input.Name: strings.Join(paths, "\n")}}
	if err := checkInputs(c, view.Connector, sub.settings, nil); err != nil {
		return nil, err
	}
	if err := s.checkKeepsCredential(c, view.Connection, current, api.Reconfigure{Settings: sub.settings}); err != nil {
		return nil, err
	}
	sub.bounded, err = s.rebound(c, view.ID, view.Connector, current, Config{Settings: sub.settings})
	return sub, err
}

// In returns a config with the paths in it. A nil substitute changes nothing.
func (sub *Substitute) In(config Config) Config {
	if sub == nil {
		return config
	}
	config = config.with(sub.settings, nil)
	config.substitute = sub
	return config
}

// bounds reports whether an input is kept to the allowed folders, given what the stored config says.
func (sub *Substitute) bounds(name string, stored []string) bool {
	if sub != nil && sub.settings[name] != "" {
		return slices.Contains(sub.bounded, name)
	}
	return slices.Contains(stored, name)
}
