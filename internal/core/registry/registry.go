// Package registry knows the connectors, built-in and installed. They belong to
// the daemon, and every org sees the same ones.
package registry

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/base/spelling"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Connector is a manifest and the program that goes with it. It never changes
// once made: installing again makes another.
type Connector struct {
	*connector.Manifest
	BuiltIn bool
	// Command is empty for an ingest-only connector.
	Command []string
	// Dir and Path are the working directory and PATH at install, if known.
	Dir  string
	Path string
	// Sandbox is the mode that was chosen, whether or not the system can enforce it.
	Sandbox api.SandboxMode
	// ReplacesBuiltIn means that a built-in connector has the same key.
	ReplacesBuiltIn bool
}

// IngestOnly reports whether the connector has no program to run.
func (c *Connector) IngestOnly() bool { return len(c.Command) == 0 }

// Input returns the declared input that goes by name.
func (c *Connector) Input(name string) (connector.Input, bool) {
	for _, input := range c.Inputs() {
		if goesBy(input, name) {
			return input, true
		}
	}
	return connector.Input{}, false
}

// FindStream returns the stream of that name, or a refusal that lists the others.
func (c *Connector) FindStream(name string) (connector.Stream, error) {
	if stream, ok := c.Stream(name); ok {
		return stream, nil
	}
	e := api.Errorf(api.CodeNotFound, "The connector %s has no stream %s; it has %v.", c.Key, mention(name), c.StreamNames()).
		Next("pdppctl connectors show %s", c.Key)
	e.Param = "stream"
	return connector.Stream{}, e
}

// StreamNames returns the names of the streams, in the manifest's order.
func (c *Connector) StreamNames() []string {
	names := make([]string, len(c.Streams))
	for i, stream := range c.Streams {
		names[i] = stream.Name
	}
	return names
}

// Registry is the set of connectors. It is safe for concurrent use.
type Registry struct {
	db      *controldb.DB
	builtIn map[string]entry
	// changing keeps the map in the order of the commits.
	changing sync.Mutex
	mu       sync.RWMutex
	byKey    map[string]entry
}

// entry gives a connector.
type entry func() *Connector

func entryOf(c *Connector) entry { return func() *Connector { return c } }

// builtInEntry reads its manifest at first use, since most commands need one connector or none.
func builtInEntry(text []byte, command []string) entry {
	return sync.OnceValue(func() *Connector {
		manifest, err := connector.ParseManifest(text)
		if err != nil {
			panic(fmt.Errorf("built-in connector: %w", err)) // it is compiled in, and tested
		}
		return &Connector{Manifest: manifest, BuiltIn: true, Command: command, Sandbox: api.SandboxStrict}
	})
}

// Open loads the installed connectors beside the built-in manifests, which run
// as "executable connector KEY". An installed connector keeps its key even if a
// later release builds in another of that name.
func Open(db *controldb.DB, builtIn map[string][]byte, executable string) (*Registry, error) {
	c := &Registry{db: db, builtIn: map[string]entry{}}
	for key, manifest := range builtIn {
		c.builtIn[key] = builtInEntry(manifest, []string{executable, "connector", key})
	}
	c.byKey = maps.Clone(c.builtIn)
	return c, db.View(func(tx *controldb.Tx) error {
		for key, row := range controldb.Connectors.All(tx) {
			manifest, err := connector.ParseManifest(row.Manifest)
			if err != nil {
				return fmt.Errorf("installed connector %s: %w", key, err)
			}
			c.byKey[key] = entryOf(c.installed(manifest, row))
		}
		return nil
	})
}

func (c *Registry) installed(manifest *connector.Manifest, row controldb.Connector) *Connector {
	declareOmitted(manifest)
	return &Connector{
		Manifest: manifest, Command: row.Command, Dir: row.Dir, Path: row.Path,
		Sandbox: cmp.Or(row.Sandbox, api.SandboxDefault), ReplacesBuiltIn: c.builtIn[manifest.Key] != nil,
	}
}

// Get returns the connector with that key, or with that URI as its id.
func (c *Registry) Get(ref string) (*Connector, error) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	if found, ok := c.byKey[ref]; ok {
		return found(), nil
	}
	for _, found := range c.byKey {
		if ref != "" && (found().ID == ref || found().URI == ref) {
			return found(), nil
		}
	}
	// Other PDPP programs write claude_code for claude-code.
	if found, ok := c.byKey[strings.ReplaceAll(ref, "_", "-")]; ok {
		return found(), nil
	}
	if near, ok := spelling.Closest(ref, slices.Sorted(maps.Keys(c.byKey))); ok {
		return nil, api.Errorf(api.CodeConnectorNotFound, "There is no connector %s. Did you mean %s?", mention(ref), near).Next("pdppctl connectors show %s", near)
	}
	return nil, api.Errorf(api.CodeConnectorNotFound, "There is no connector %s.", mention(ref)).Next("pdppctl connectors list")
}

// All returns the connectors in the order of their keys.
func (c *Registry) All() []*Connector {
	c.mu.RLock()
	defer c.mu.RUnlock()
	all := make([]*Connector, 0, len(c.byKey))
	for _, key := range slices.Sorted(maps.Keys(c.byKey)) {
		all = append(all, c.byKey[key]())
	}
	return all
}

// plainName is shorter than a token, so that one pasted by mistake is not echoed.
var plainName = lazyre.New(`^[A-Za-z0-9_.-]{1,32}$`)

func mention(name string) string {
	if plainName().MatchString(name) {
		return `"` + name + `"`
	}
	return "of that name"
}
