package paths

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Closed is the places that nobody may name.
type Closed []string

// Resolved returns the places as they are now, with links followed.
func (c Closed) Resolved() (places []string) {
	for _, place := range c {
		if abs, err := filepath.Abs(place); err == nil {
			place, _ = Resolve(abs)
		}
		places = append(places, place)
	}
	return places
}

// Holds reports whether a resolved path lies in one of the places.
func (c Closed) Holds(real string) bool {
	return slices.ContainsFunc(c.Resolved(), func(place string) bool { return leadsInto(real, place) })
}

// unlistedIn reports whether a folder holds a place that its walk cannot be told
// to pass over, since a colon in it would split the list.
func (c Closed) unlistedIn(dir string) bool {
	return slices.ContainsFunc(c.Resolved(), func(place string) bool {
		return strings.ContainsRune(place, filepath.ListSeparator) && under(place, dir)
	})
}

// Bounded reports whether c is kept to the folders that are allowed for its org.
// Only the daemon's own user is not, with the tokens that it issued in the default org.
func Bounded(tx *controldb.Tx, c caller.Caller) bool {
	if c.Kind == caller.Agent && c.OrgID == tx.FirstOrgID() {
		token, _ := controldb.Tokens.Get(tx, c.TokenID)
		return !token.Issuer.Host()
	}
	return !c.Host
}

// Rule judges the inputs of one connection.
type Rule struct {
	Closed Closed
	Org    controldb.Org
	Source *registry.Connector
	// Own is the connector's HOME, in the connection's directory, where its uploads lie.
	Own string
}

// Check returns the resolved paths that an input names, or the refusal. bounded
// is for whoever chose the value.
func (r Rule) Check(name, value string, bounded bool) (inputs []string, err error) {
	own, _ := Resolve(r.Own)
	var dir string
	if info, err := os.Stat(r.Source.Dir); err == nil && info.IsDir() {
		dir = r.Source.Dir
	}
	for _, path := range named(r.Source, dir, name, value) {
		if bounded && climbs(path) {
			return nil, r.notAllowed(name) // wherever it ends, a run would tell what exists on the way
		}
		real, sure := Resolve(absolute(path, dir, own))
		if sure && under(real, own) {
			inputs = append(inputs, real)
			continue
		}
		open := sure && !r.Closed.Holds(real) && !r.Closed.unlistedIn(real)
		if bounded && (!open || !r.allowed(path, real)) {
			return nil, r.notAllowed(name)
		}
		if open {
			inputs = append(inputs, real)
		} else if input, _ := r.Source.Input(name); input.Path || strings.Contains(path, "/") {
			return nil, intoHome(name) // a bare word is a file's name only by chance
		}
	}
	return inputs, nil
}

// absolute does not clean the path, since ".." after a link leaves the link's target.
func absolute(path, dir, own string) string {
	switch rest, atHome := strings.CutPrefix(path, "~/"); {
	case filepath.IsAbs(path):
		return path
	case atHome:
		return own + "/" + rest
	case dir != "":
		return dir + "/" + path
	}
	return own + "/" + path
}

// allowed refuses "~name/", which a connector may expand to that user's home.
func (r Rule) allowed(path, real string) bool {
	return !strings.HasPrefix(path, "~") &&
		slices.ContainsFunc(r.Org.AllowedPaths, func(dir string) bool { return under(real, dir) })
}

const upload = `upload the file, with "pdppctl import --upload PATH" or in the console`

// notAllowed is the same for every path, so that it tells nothing about any.
func (r Rule) notAllowed(name string) error {
	refusal := api.Errorf(api.CodePathNotAllowed, "The setting %s leads outside the folders that this org may read, or has \"..\" in it.", name)
	refusal.Param = "settings"
	return refusal.Next(`Ask the daemon's own user to run "pdppctl orgs allow-path DIR --org-id %s", or %s.`, r.Org.ID, upload)
}

func intoHome(name string) error {
	refusal := api.Errorf(api.CodePathNotAllowed, `The setting %s may lead into pdpp's own files, which no connection reads and "orgs allow-path" does not open.`, name)
	refusal.Param = "settings"
	return refusal.Next("Keep the file outside the data directory and name it there, or %s.", upload)
}
