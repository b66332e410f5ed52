package runs

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/domain/hostenv"
	"pdpp/internal/domain/walk"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// HomeDir and TempDir are the names, in a connection's directory, of its
// connector's HOME and TMPDIR. Delete takes logins and caches with them.
const (
	HomeDir = "home"
	TempDir = "tmp"
)

func (e *execution) spec() (spec supervisor.Spec, err error) {
	config, err := e.service.connections.Config(e.conn.ID)
	config = e.substitute.In(config)
	var renewToken func() (string, error)
	if err == nil && e.service.Credential != nil {
		renewToken, err = e.service.Credential(e.ctx, e.conn, &config)
	}
	if err != nil {
		return spec, err
	}
	reach, err := e.service.connections.CheckRunPaths(e.conn, e.connector, config)
	if err != nil {
		return spec, err
	}
	dir := e.service.connections.Dir(e.conn.ID)
	home, temp := filepath.Join(dir, HomeDir), filepath.Join(dir, TempDir)
	var saved checkpoints
	err = e.guard(func(store *vault.Store) (err error) {
		for _, dir := range []string{home, temp} {
			if err := os.MkdirAll(dir, 0o700); err != nil {
				return boltfile.WriteError(err)
			}
		}
		e.mu.Lock()
		e.account.blobsBefore = store.Summary().BlobCount
		e.mu.Unlock()
		if !e.full {
			saved, err = checkpointsDoc.Get(store)
		}
		return err
	})
	spec = supervisor.Spec{
		RunID: e.id, Manifest: e.connector.Manifest, Command: e.connector.Command, Dir: home,
		SpoolDir: temp, State: e.cursors(saved), Gaps: saved.Gaps, IdleTimeout: e.service.IdleTimeout,
		Secrets: slices.Collect(maps.Values(config.Secrets)), RenewToken: renewToken,
	}
	if info, err := os.Stat(e.connector.Dir); err == nil && info.IsDir() {
		spec.Dir = e.connector.Dir // where the command's relative paths and loaders resolve
	}
	env := e.environment(config, home, temp)
	env[walk.PassOverVariable] = strings.Join(reach.PassOver, string(filepath.ListSeparator))
	if e.verifier != nil {
		env[hostenv.Verifying] = "1"
	}
	if len(reach.StayWithin) > 0 {
		env[walk.StayWithinVariable] = strings.Join(reach.StayWithin, string(filepath.ListSeparator))
	}
	if e.service.BlobURL != "" {
		token := e.issueToken()
		env["PDPP_RS_URL"], env["PDPP_OWNER_TOKEN"] = e.service.BlobURL, token
		spec.Secrets = append(spec.Secrets, token)
	} else if err == nil {
		err = e.withoutUploads(env)
	}
	for _, name := range slices.Sorted(maps.Keys(env)) {
		spec.Env = append(spec.Env, name+"="+env[name])
	}
	spec.Secrets = append(spec.Secrets, proxyPasswords(env)...)
	if err == nil {
		spec.Sandbox, err = e.confinement(config, env, spec.Dir)
	}
	return spec, err
}

// withoutUploads has a built-in connector collect records alone, and say so. That
// is refused where the records would replace ones that have attachments or originals.
func (e *execution) withoutUploads(env map[string]string) error {
	const setting = "attachments"
	_, keepsBlobs := e.connector.Input(setting)
	if !keepsBlobs || !e.connector.BuiltIn || strings.EqualFold(env[setting], "false") {
		return nil
	}
	if held := e.conn.Holdings; held.BlobCount+held.OriginalCount > 0 {
		return api.Errorf(api.CodeInvalidState, "The daemon listens on no port, so this run could not keep attachments and originals as the connection does.").
			Next("Start the daemon without --listen off.")
	}
	env[setting] = "false"
	e.mu.Lock()
	defer e.mu.Unlock()
	e.remarkLocked("no_uploads", "the daemon was started with --listen off, so this run goes as with attachments=false")
	return nil
}

// environment takes from the daemon's only what describes the machine.
// TZ is fixed because some connectors' keys depend on it.
func (e *execution) environment(config connections.Config, home, temp string) map[string]string {
	env := map[string]string{"PATH": cmp.Or(e.connector.Path, os.Getenv("PATH"), "/usr/local/bin:/usr/bin:/bin"), "TZ": "UTC", "LANG": "C.UTF-8"}
	maps.Copy(env, e.inherited(config))
	for _, values := range []map[string]string{config.Settings, config.Secrets} {
		for name, value := range values {
			input, _ := e.connector.Input(name)
			for _, alias := range append([]string{name, cmp.Or(input.Name, name)}, input.Env...) {
				env[alias] = value
			}
		}
	}
	maps.Copy(env, map[string]string{
		"HOME": home, "TMPDIR": e.shortTemp(temp),
		"PDPP_CONNECTOR_ID":            cmp.Or(e.connector.ID, e.connector.Key),
		"PDPP_CONNECTOR_INSTANCE_ID":   e.conn.ID,
		"PDPP_CONNECTOR_ARTIFACT_ROOT": filepath.Join(home, ".pdpp", "artifacts"),
		"PDPP_BROWSER_PROFILE_ROOT":    filepath.Join(home, ".pdpp", "profiles"),
	})
	return env
}

func (e *execution) issueToken() string {
	token := ids.Secret()
	e.mu.Lock()
	defer e.mu.Unlock()
	e.tokenHash = ids.Hash(token)
	return token
}
