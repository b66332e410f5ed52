package registry

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// The events of installing and removing a connector.
var (
	OpInstall = audit.Op{Type: "connector.installed", Operation: "install_connector", Resource: "connector"}
	OpRemove  = audit.Op{Type: "connector.removed", Operation: "remove_connector", Resource: "connector"}
)

// Install adds a connector, or replaces the one with its key.
func (c *Registry) Install(who caller.Caller, req api.InstallConnector) (*Connector, error) {
	if len(req.Manifest) == 0 {
		return nil, api.Invalid("manifest", "The manifest is missing.")
	}
	manifest, err := connector.ParseManifest(req.Manifest)
	if err != nil {
		return nil, api.Errorf(api.CodeInvalidManifest, "The manifest cannot be used: %v.", err).Next("Mend the manifest and install it again.")
	}
	c.changing.Lock()
	defer c.changing.Unlock()
	var previous *Connector
	if found, ok := c.byKey[manifest.Key]; ok { // only the holder of changing writes the map
		previous = found()
	}
	mode, err := chooseSandbox(req.Sandbox, previous)
	if err != nil {
		return nil, err
	}
	var next *Connector
	err = c.db.Update(func(tx *controldb.Tx) error {
		row := controldb.Connector{Manifest: req.Manifest, Command: req.Command, Dir: req.Dir, Path: req.Path, InstalledAt: tx.Now, Sandbox: mode}
		next = c.installed(manifest, row)
		if err := mayChange(tx, who, next); err != nil {
			return err
		}
		if err := checkCommand(req.Command); err != nil {
			return err
		}
		if refusal := next.SandboxRefusal(); refusal != nil && !next.IngestOnly() {
			return refusal
		}
		if previous != nil {
			if err := mayReplace(tx, who, previous, next); err != nil {
				return err
			}
		}
		controldb.Connectors.Put(tx, manifest.Key, row)
		audit.New(who, OpInstall, manifest.Key).Append(tx)
		return nil
	})
	if err != nil {
		return nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byKey[manifest.Key] = entryOf(next)
	return next, nil
}

// Remove uninstalls a connector that no connection uses, and brings back the
// built-in one that it replaced.
func (c *Registry) Remove(who caller.Caller, ref string) error {
	c.changing.Lock()
	defer c.changing.Unlock()
	found, err := c.Get(ref)
	if err != nil {
		return err
	}
	if found.BuiltIn {
		return api.Errorf(api.CodeInvalidState, "The connector %s is built in, and cannot be removed.", found.Key)
	}
	err = c.db.Update(func(tx *controldb.Tx) error {
		if err := mayChange(tx, who, found); err != nil {
			return err
		}
		if inUse(tx, found.Key) {
			return api.Errorf(api.CodeConnectorInUse, "The connector %s still has connections; delete them first.", found.Key).Next("pdppctl connections list")
		}
		controldb.Connectors.Delete(tx, found.Key)
		audit.New(who, OpRemove, found.Key).Append(tx)
		return nil
	})
	if err == nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.byKey, found.Key)
		if found.ReplacesBuiltIn {
			c.byKey[found.Key] = c.builtIn[found.Key]
		}
	}
	return err
}

// mayChange keeps programs to the daemon's own user, since they run as that
// user, and manifests to the first org, since all orgs share them.
func mayChange(tx *controldb.Tx, who caller.Caller, c *Connector) error {
	if who.Host || c.IngestOnly() && who.OrgID == tx.FirstOrgID() {
		return nil
	}
	return api.Errorf(api.CodePermission, "Only the user that the daemon runs as may install or remove this connector.").
		Next("Run the command on the daemon's machine, without PDPP_TOKEN or PDPP_URL.")
}

func mayReplace(tx *controldb.Tx, who caller.Caller, previous, next *Connector) error {
	if !inUse(tx, previous.Key) {
		return mayChange(tx, who, previous)
	}
	if previous.BuiltIn {
		return api.Errorf(api.CodeConnectorInUse, "The built-in connector %s has connections, so another cannot take its key.", previous.Key).
			Next("Change connector_key in a copy of the manifest, or delete those connections.")
	}
	// Stored records are keyed and ordered by these, and reached through the stream.
	for _, old := range previous.Streams {
		now, kept := next.Stream(old.Name)
		if !kept || now.CursorField != old.CursorField || !slices.Equal(now.PrimaryKey, old.PrimaryKey) {
			return api.Errorf(api.CodeConnectorInUse, "The connector %s has connections, so its stream %s must stay, with the same primary_key and cursor_field.", previous.Key, old.Name).
				Next("Install the new manifest under another connector_key.")
		}
	}
	return mayChange(tx, who, previous)
}

func inUse(tx *controldb.Tx, key string) bool {
	for range tx.ConnectorConnections(key, "") {
		return true
	}
	return false
}

func checkCommand(command []string) error {
	if len(command) == 0 {
		return nil
	}
	if slices.ContainsFunc(command, func(arg string) bool { return strings.ContainsRune(arg, 0) }) {
		return api.Invalid("command", "The command holds a NUL byte.")
	}
	if info, err := os.Stat(command[0]); !filepath.IsAbs(command[0]) || err != nil || info.IsDir() || info.Mode()&0o111 == 0 {
		return api.Invalid("command", "The command must start with the absolute path of an executable file.")
	}
	return nil
}
