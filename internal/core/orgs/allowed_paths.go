package orgs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/paths"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of an org's folders. Like all events, they hold no path.
var (
	OpAllowPath = audit.Op{Type: "org.path_allowed", Operation: "allow_path", Resource: "org"}
	OpDenyPath  = audit.Op{Type: "org.path_denied", Operation: "deny_path", Resource: "org"}
)

// AllowedPaths lists the folders under which c's org may name paths.
func (s *Service) AllowedPaths(c caller.Caller) (api.AllowedPaths, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.AllowedPaths, error) {
		org, _ := controldb.Orgs.Get(tx, c.OrgID)
		return describePaths(org), nil
	})
}

// AllowPath lets c's org name paths under a folder. What is kept is where the
// folder is now, so that replacing it with a link opens nothing more.
func (s *Service) AllowPath(c caller.Caller, dir string) (api.AllowedPaths, error) {
	real, err := resolveFolder(c, dir)
	if err != nil {
		return api.AllowedPaths{}, err
	}
	switch info, err := os.Stat(real); {
	case s.connections.Closed().Holds(real):
		return api.AllowedPaths{}, api.Errorf(api.CodePathNotAllowed, "That folder is among pdpp's own files, which no connection reads.").Next("Choose one outside the data directory.")
	case err != nil || !info.IsDir():
		return api.AllowedPaths{}, api.Invalid("path", "There is no such folder on the daemon's machine.").Next("Make the folder first, or name the one that holds the file.")
	case strings.ContainsAny(real, ":\n") || !utf8.ValidString(real):
		return api.AllowedPaths{}, api.Invalid("path", "The path of an allowed folder must be text with no colon or line break.").Next("Rename the folder.")
	}
	return s.changePaths(c, OpAllowPath, func(allowed []string) ([]string, error) {
		return slices.Compact(slices.Sorted(slices.Values(append(allowed, real)))), nil
	})
}

// DenyPath takes back a folder that AllowPath gave. Connections that depended on it fail at their next run.
func (s *Service) DenyPath(c caller.Caller, dir string) (api.AllowedPaths, error) {
	real, err := resolveFolder(c, dir)
	if err != nil {
		return api.AllowedPaths{}, err
	}
	return s.changePaths(c, OpDenyPath, func(allowed []string) ([]string, error) {
		kept := slices.DeleteFunc(slices.Clone(allowed), func(path string) bool { return path == real || path == filepath.Clean(dir) })
		if len(kept) == len(allowed) {
			return nil, api.Errorf(api.CodeNotFound, "That folder is not on the org's list. A folder inside an allowed one cannot be denied by itself.").
				Next("pdppctl orgs paths --org-id %s", c.OrgID)
		}
		return kept, nil
	})
}

func resolveFolder(c caller.Caller, dir string) (string, error) {
	if !c.Host {
		return "", api.Errorf(api.CodePermission, "Only the user that the daemon runs as says which folders an org may read.").Next("Ask them to run the command.")
	}
	real, sure := paths.Resolve(dir)
	if !filepath.IsAbs(dir) || !sure {
		return "", api.Invalid("path", "Give the absolute path of a folder on the daemon's machine.")
	}
	return real, nil
}

func (s *Service) changePaths(c caller.Caller, op audit.Op, change func([]string) ([]string, error)) (out api.AllowedPaths, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) (err error) {
		org, ok := controldb.Orgs.Get(tx, c.OrgID)
		if !ok {
			return api.Errorf(api.CodeNotFound, "The org has just been deleted.").Next("pdppctl orgs list")
		}
		if org.AllowedPaths, err = change(org.AllowedPaths); err != nil {
			return err
		}
		controldb.Orgs.Put(tx, org.ID, org)
		orgScope(org).event(c, op).Append(tx)
		out = describePaths(org)
		return nil
	})
	return out, err
}

func describePaths(org controldb.Org) api.AllowedPaths {
	return api.AllowedPaths{Object: "allowed_paths", OrgID: org.ID, Paths: append([]string{}, org.AllowedPaths...)}
}
