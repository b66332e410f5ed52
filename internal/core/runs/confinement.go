package runs

import (
	"context"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/base/sandbox"
	"pdpp/internal/core/connections"
	"pdpp/internal/domain/hostenv"
	"pdpp/internal/domain/walk"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// What programs read in order to start, to resolve names and to check certificates.
var (
	systemPaths = []string{
		"/bin", "/sbin", "/lib", "/lib32", "/lib64", "/usr", "/nix/store", "/gnu/store", "/home/linuxbrew/.linuxbrew",
		"/etc/ld.so.cache", "/etc/ld.so.preload", "/etc/ld-musl-*", "/etc/localtime", "/etc/os-release", "/etc/mime.types",
		"/etc/passwd", "/etc/group", "/etc/nsswitch.conf", "/etc/resolv.conf", "/etc/hosts", "/etc/host.conf", "/etc/gai.conf",
		"/etc/services", "/etc/protocols", "/etc/python3*", "/etc/perl", "/etc/java*", "/etc/fonts",
		"/etc/ssl/certs", "/etc/ssl/*.pem", "/etc/ssl/openssl.cnf", "/etc/ca-certificates", "/var/lib/ca-certificates",
		"/etc/pki/ca-trust", "/etc/pki/tls/certs", "/etc/pki/tls/openssl.cnf", "/etc/crypto-policies",
		"/dev/random", "/dev/urandom", "/proc/self", "/proc/cpuinfo", "/proc/meminfo", "/proc/stat", "/proc/sys/vm",
		"/sys/devices/system/cpu", "/sys/fs/cgroup", "/sys/kernel/mm",
	}
	systemDevices = []string{"/dev/null", "/dev/zero", "/dev/full"}
	browserPaths  = []string{"/proc", "/sys", "/opt/google", "/etc/chromium*", "/etc/opt/chrome", "/etc/machine-id", "/var/cache/fontconfig"}
)

// confinement returns the sandbox of a run that starts in dir with env, or nil for none.
func (e *execution) confinement(config connections.Config, env map[string]string, dir string) (*sandbox.Policy, error) {
	if refusal := e.connector.SandboxRefusal(); refusal != nil {
		return nil, refusal
	}
	mode := e.connector.SandboxInForce()
	if mode == api.SandboxOff {
		return nil, nil
	}
	hidden, err := e.service.hiddenPaths()
	if err != nil {
		return nil, err
	}
	own := e.service.connections.Dir(e.conn.ID)
	policy := &sandbox.Policy{Hidden: hidden, Own: []string{filepath.Join(own, HomeDir), filepath.Join(own, TempDir)}, Program: e.connector.Command[0]}
	// A path in its own folders needs no rule, and the last run may have made it a link to anywhere.
	isOwn := func(path string) bool { return strings.HasPrefix(filepath.Clean(path), own+string(filepath.Separator)) }
	inputs := slices.DeleteFunc(absolute(dir, e.inputs(env)), isOwn)
	if mode == api.SandboxDefault {
		policy.Write, policy.List = []string{"/"}, append(inputs, dir)
		policy.Network, policy.Listen, policy.LocalSockets = true, true, true
		return policy, nil
	}
	policy.Write, policy.List = systemDevices, inputs
	policy.Read = slices.Concat(expand(systemPaths), inputs, slices.DeleteFunc(e.programPaths(env, dir, policy.Hidden), isOwn))
	for _, name := range hostenv.Trust {
		policy.Read = append(policy.Read, filepath.SplitList(env[name])...)
	}
	if e.connector.BuiltIn {
		policy.Read = append(policy.Read, linkedFiles(e.ctx, inputs, filepath.SplitList(env["PDPP_STAY_WITHIN"]))...)
	}
	browser := e.connector.Declares("browser")
	if browser {
		policy.Read = slices.Concat(policy.Read, expand(browserPaths), []string{env["XAUTHORITY"], env[playwrightBrowsers], env[patchrightBrowsers]})
	}
	policy.Network = browser || e.needsNetwork(config)
	policy.Listen = browser || e.connector.Declares("loopback_listen")
	policy.LocalSockets = browser
	if blobs, err := url.Parse(e.service.BlobURL); err == nil {
		if port, err := strconv.ParseUint(blobs.Port(), 10, 16); err == nil {
			policy.Ports = []uint16{uint16(port)}
		}
	}
	return policy, nil
}

// hiddenPaths returns the places that hold the daemon's data and keys.
func (s *Service) hiddenPaths() ([]string, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) ([]string, error) {
		paths := absolute("", s.connections.Closed())
		for keyring := range controldb.Keyrings.All(tx) {
			paths = append(paths, keyring)
		}
		return paths, nil
	})
}

// inputs returns the paths in the settings that the manifest declares as paths.
func (e *execution) inputs(env map[string]string) (paths []string) {
	for _, input := range e.connector.Inputs() {
		if input.Path {
			paths = append(paths, walk.Paths(env[input.Name])...)
		}
	}
	return paths
}

var urlPattern = lazyre.New(`(?im)^\s*(https?|webcals?)://`)

// needsNetwork gives a built-in connector an optional network only when it has
// somewhere to go, since otherwise it is reading files.
func (e *execution) needsNetwork(config connections.Config) bool {
	if !e.connector.Declares("network") {
		return false
	}
	needed := e.connector.Requires("network") || !e.connector.BuiltIn
	for _, input := range e.connector.Inputs() {
		needed = needed || urlPattern().MatchString(config.Settings[input.Name]+config.Secrets[input.Name])
	}
	return needed
}

// linkedFiles returns the links to files in the folders, which are inputs as
// the files beside them are, unless they lead out of bounds that were set.
func linkedFiles(ctx context.Context, folders, bounds []string) (links []string) {
	inBounds := func(path string) bool {
		return len(bounds) == 0 || slices.ContainsFunc(bounds, func(bound string) bool { return holds(bound, path) })
	}
	for _, folder := range folders {
		// The separator makes the walk follow a root that is a link.
		_ = filepath.WalkDir(folder+string(filepath.Separator), func(path string, entry fs.DirEntry, _ error) error {
			if entry != nil && entry.Type() == fs.ModeSymlink && isRegular(path) && inBounds(path) {
				links = append(links, path)
			}
			return ctx.Err()
		})
	}
	return links
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// absolute resolves paths from dir, or from the daemon's directory for "".
func absolute(dir string, paths []string) (resolved []string) {
	for _, path := range paths {
		if !filepath.IsAbs(path) {
			path, _ = filepath.Abs(filepath.Join(dir, path))
		}
		resolved = append(resolved, path)
	}
	return resolved
}

func expand(patterns []string) (paths []string) {
	for _, pattern := range patterns {
		matches, _ := filepath.Glob(pattern)
		paths = append(paths, matches...)
	}
	return paths
}

var denialPattern = lazyre.New(`(?i)permission denied|\bEACCES\b`)

// sandboxAdviceLocked names the sandbox when a failed connector complained of a
// permission, since the connector cannot know who refused.
func (e *execution) sandboxAdviceLocked(failure string) string {
	mode := e.connector.SandboxInForce()
	denied := denialPattern().MatchString(failure) ||
		slices.ContainsFunc(e.log, func(entry api.RunLogEntry) bool { return denialPattern().MatchString(entry.Message) })
	switch {
	case !denied || e.connector.BuiltIn || mode == api.SandboxOff:
		return ""
	case mode == api.SandboxStrict:
		return " It was refused a permission, perhaps by the strict sandbox, which allows only what its manifest declares; installing it with --sandbox default allows more."
	}
	return " It was refused a permission, perhaps by the sandbox, which allows neither pdpp's own files nor new files directly in a folder above them; installing it with --sandbox off allows both."
}
