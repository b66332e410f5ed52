package runs

import (
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/domain/hostenv"
)

const (
	playwrightBrowsers = "PLAYWRIGHT_BROWSERS_PATH"
	patchrightBrowsers = "PATCHRIGHT_BROWSERS_PATH"
)

// inherited returns the daemon's variables that describe the machine, unless
// the connection has its own, in either case of letters.
func (e *execution) inherited(config connections.Config) map[string]string {
	env, names := map[string]string{}, slices.Concat(hostenv.Proxy, hostenv.Trust)
	if !e.connector.BuiltIn {
		names = slices.Concat(names, hostenv.Browser, hostenv.Desktop)
		// These are looked for under HOME, which is not the owner's.
		if cache, err := os.UserCacheDir(); err == nil {
			env[playwrightBrowsers] = filepath.Join(cache, "ms-playwright")
		}
		if home, err := os.UserHomeDir(); err == nil && isRegular(filepath.Join(home, ".Xauthority")) {
			env["XAUTHORITY"] = filepath.Join(home, ".Xauthority")
		}
	}
	given := func(name string) bool { return config.Settings[name]+config.Secrets[name] != "" }
	for _, name := range names {
		if value := os.Getenv(name); value != "" && !given(strings.ToUpper(name)) && !given(strings.ToLower(name)) {
			env[name] = value
		}
	}
	return env
}

// proxyPasswords returns what a connector's complaint about its proxy might give away.
func proxyPasswords(env map[string]string) (passwords []string) {
	for _, name := range hostenv.Proxy {
		if proxy, err := url.Parse(env[name]); err == nil {
			if password, set := proxy.User.Password(); set {
				passwords = append(passwords, password)
			}
		}
	}
	return passwords
}

// maxBrowserTemp leaves room, in a socket's address, for the socket that
// Chromium makes under TMPDIR and will not start without.
const maxBrowserTemp = 56

// shortTemp returns a name for the run's temporary folder that a browser can
// use: its own, or a link to it that lasts as long as the run.
func (e *execution) shortTemp(temp string) string {
	if len(temp) <= maxBrowserTemp || !e.connector.Declares("browser") {
		return temp
	}
	link := "/tmp/" + ids.Short("pdpp")
	if os.Symlink(temp, link) != nil {
		return temp
	}
	e.tempLink = link
	return link
}
