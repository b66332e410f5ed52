// Package rulestest wires the rules over real stores with no daemon around
// them, for tests that must control the clock.
package rulestest

import (
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/runs"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/seal"
	"pdpp/internal/store/vault"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// Core is the rules of one home.
type Core struct {
	DB          *controldb.DB
	Key         *seal.Key
	Registry    *registry.Registry
	Auth        *auth.Service
	Connections *connections.Service
	Ingest      *ingest.Service
	Runs        *runs.Service
	// Owner is the daemon's own user, in the first org.
	Owner caller.Caller
	// Close stops the runs and closes the stores, as a daemon does. The end of the test does too.
	Close func()

	t   testing.TB
	dir string
}

const manifest = `{"connector_key": "source", "streams": [{"name": "notes"}, {"name": "tags"}]}`

const program = `read -r start
echo "$PDPP_CONNECTOR_INSTANCE_ID" >>calls
while [ -f hold ]; do sleep 0.02; done
if [ -f fail ]; then
  echo '{"type":"DONE","status":"failed","records_emitted":0,"error":{"message":"The source is down.","retryable":true}}'
  exit 1
fi
echo '{"type":"DONE","status":"succeeded","records_emitted":0}'
`

// Open opens or makes the home in dir, with the connector "source" installed.
func Open(t testing.TB, dir string) *Core {
	db, stores := must.Must(controldb.Open(filepath.Join(dir, "control.db"))), must.Must(vault.NewPool(filepath.Join(dir, "connections"), keys.Options{Home: home.Dir(dir)}))
	c := &Core{t: t, dir: dir, DB: db, Key: must.Must(seal.Load(filepath.Join(dir, "key"))), Registry: must.Must(registry.Open(db, nil, ""))}
	c.Auth = auth.New(db, c.Key)
	c.Connections = connections.New(db, stores, c.Registry, audit.NewLog(db), c.Key)
	c.Ingest, c.Runs = ingest.New(db, c.Connections, c.Registry), runs.New(db, c.Connections)
	c.Connections.Runs = c.Runs
	c.Close = sync.OnceFunc(func() {
		c.Runs.Shutdown()
		stores.Close()
		must.Check(db.Close())
	})
	t.Cleanup(c.Close)
	org := must.Must(controldb.Query(db, func(tx *controldb.Tx) (string, error) { return tx.FirstOrgID(), nil }))
	c.Owner = caller.Caller{Kind: caller.Session, ID: auth.HostSubject, OrgID: org, Role: caller.Owner, Host: true}
	must.Must(c.Registry.Install(c.Owner, api.InstallConnector{Manifest: []byte(manifest), Command: []string{"/bin/sh", "-c", program}, Dir: dir}))
	return c
}

// Connect adds a connection of "source" and returns its id.
func (c *Core) Connect() string {
	return must.Must(c.Connections.Create(c.Owner, api.NewConnection{ConnectorID: "source"}, connections.Origin{})).ID
}

// Fail makes runs fail, or succeed again.
func (c *Core) Fail(on bool) { c.flag("fail", on) }

// Hold keeps runs from ending, or lets them.
func (c *Core) Hold(on bool) { c.flag("hold", on) }

func (c *Core) flag(name string, on bool) {
	path := filepath.Join(c.dir, name)
	if on {
		must.Check(os.WriteFile(path, nil, 0o600))
	} else {
		must.Check(os.RemoveAll(path))
	}
}

// Calls returns how often the connector has been started for a connection.
func (c *Core) Calls(id string) int {
	text, _ := os.ReadFile(filepath.Join(c.dir, "calls")) // missing until the first call
	return strings.Count(string(text), id)
}

// Active returns the runs in progress.
func (c *Core) Active() []api.Run {
	return must.Must(c.Runs.List(c.Owner, api.RunFilter{Status: api.RunActive})).Data
}

// Settle waits until no run is in progress.
func (c *Core) Settle() {
	c.t.Helper()
	testenv.Eventually(c.t, "the runs to end", func() bool { return len(c.Active()) == 0 })
}

// Main is the TestMain of a package that starts runs: the test binary is their keeper.
func Main(m *testing.M) {
	supervisor.KeepIfAsked()
	m.Run()
}
