package connections

import (
	"maps"
	"path/filepath"
	"slices"

	"pdpp/internal/core/paths"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
)

// unbornID stands for a connection that has no id yet. No directory has its name.
const unbornID = "new"

func (s *Service) pathRule(tx *controldb.Tx, orgID, id string, source *registry.Connector) paths.Rule {
	org, _ := controldb.Orgs.Get(tx, orgID)
	return paths.Rule{Closed: s.Closed(), Org: org, Source: source, Own: filepath.Join(s.Dir(id), connectorHome)}
}

// CheckPaths refuses the paths that c may not give a new connection or an auth
// config. It returns the names of the inputs that each run must keep to the
// org's allowed folders: all of them, since a value can come to name a file later.
func (s *Service) CheckPaths(c caller.Caller, source *registry.Connector, settings, secrets map[string]string) (bounded []string, err error) {
	return s.checkPaths(c, unbornID, source, overlay(settings, secrets, nil))
}

func (s *Service) checkPaths(c caller.Caller, id string, source *registry.Connector, values map[string]string) (bounded []string, err error) {
	var rule paths.Rule
	var isBounded bool
	err = s.db.View(func(tx *controldb.Tx) error {
		rule, isBounded = s.pathRule(tx, c.OrgID, id, source), paths.Bounded(tx, c)
		return nil
	})
	names := slices.Sorted(maps.Keys(values))
	for _, name := range names {
		if err == nil {
			_, err = rule.Check(name, values[name], isBounded)
		}
	}
	if err != nil || !isBounded {
		return nil, err
	}
	return names, nil
}

// rebound checks a change of settings, and returns Config.Bounded as it is afterwards.
func (s *Service) rebound(c caller.Caller, id string, source *registry.Connector, current, change Config) ([]string, error) {
	values := overlay(change.Settings, change.Secrets, nil)
	// Sending a path again keeps the standing that it has, unless the sender can lift it.
	maps.DeleteFunc(values, func(name, value string) bool {
		return current.Settings[name] == value && !slices.Contains(current.Bounded, name)
	})
	bounded, err := s.checkPaths(c, id, source, values)
	for _, name := range current.Bounded {
		if values[name] == "" {
			bounded = append(bounded, name)
		}
	}
	return bounded, err
}

// Reach is what one run may read. Every path in it has had its links followed.
type Reach struct {
	// Inputs are the files and folders that the settings name.
	Inputs []string
	// PassOver is what the walk of a folder leaves out.
	PassOver []string
	// StayWithin, if not empty, is the only places to which a link in a folder may lead.
	StayWithin []string
}

// CheckRunPaths judges a run's paths anew, since a link can change and a
// folder can be denied. config includes what the sign-in has added.
func (s *Service) CheckRunPaths(conn controldb.Connection, source *registry.Connector, config Config) (Reach, error) {
	stored, err := s.storedConfig(conn.ID)
	if err != nil {
		return Reach{}, err
	}
	var rule paths.Rule
	var client controldb.AuthConfig
	err = s.db.View(func(tx *controldb.Tx) error {
		rule = s.pathRule(tx, conn.OrgID, conn.ID, source)
		client, _ = controldb.AuthConfigs.Get(tx, conn.AuthConfigID)
		return nil
	})
	if err != nil {
		return Reach{}, err
	}
	reach, confined := Reach{PassOver: s.Closed().Resolved()}, false
	values := overlay(config.Settings, config.Secrets, nil)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		value := values[name]
		fromClient := client.Settings[name] == value || stored.Settings[name] != value && !slices.Contains(stored.SecretNames, name)
		bounded := config.substitute.bounds(name, stored.Bounded) || client.Bounded && fromClient
		inputs, err := rule.Check(name, value, bounded)
		if err != nil {
			return Reach{}, err
		}
		reach.Inputs, confined = append(reach.Inputs, inputs...), confined || bounded && len(inputs) > 0
	}
	if confined {
		reach.StayWithin = slices.Concat(rule.Org.AllowedPaths, reach.Inputs)
	}
	return reach, nil
}
