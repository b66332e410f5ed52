package daemonctl

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/domain/hostenv"
	"pdpp/internal/store/home"
)

// The service managers that a unit can be written for.
const (
	Systemd = "systemd"
	Launchd = "launchd"
)

const (
	systemdPath = "~/.config/systemd/user/pdppd.service"
	launchdPath = "~/Library/LaunchAgents/local.pdppd.plist"
)

// Unit is a service definition that starts the daemon at login.
type Unit struct {
	Manager string `json:"manager"`
	// Path is where the manager looks for it, and Enable what to run once it is there.
	Path   string `json:"path"`
	Enable string `json:"enable"`
	Text   string `json:"text"`
}

// NewUnit describes the daemon that Start would launch now.
func NewUnit(manager string, dir home.Dir) (Unit, error) {
	program, err := Program()
	if err != nil {
		return Unit{}, err
	}
	command := []string{program, "--home", string(dir)}
	if listen := os.Getenv("PDPP_LISTEN"); listen != "" {
		command = append(command, "--listen", listen)
	}
	env, err := unitEnvironment()
	if manager == Launchd {
		return launchdUnit(command, env, dir.Log()), err
	}
	return systemdUnit(command, env), err
}

type variable struct{ name, value string }

// unitEnvironment returns the variables that a service would not otherwise have.
// The display is left to the service manager, since it changes with each login.
func unitEnvironment() (env []variable, err error) {
	for _, name := range []string{"PDPP_KEY_FILE", "PDPP_KEYS_DIR"} {
		if path := os.Getenv(name); path != "" {
			if path, err = filepath.Abs(path); err != nil {
				return nil, err
			}
			env = append(env, variable{name, path})
		}
	}
	// A service manager's own PATH lacks Homebrew's folder and the user's, where readpst and node may be.
	for _, name := range slices.Concat([]string{"PATH"}, hostenv.Proxy, hostenv.Trust, hostenv.Browser) {
		if value := os.Getenv(name); value != "" {
			env = append(env, variable{name, value})
		}
	}
	return env, nil
}

// RestartCommand returns how to restart the daemon of dir if a service file for
// it is installed, or "". Once stopped by hand, a service stays down.
func RestartCommand(dir home.Dir) string {
	user, _ := os.UserHomeDir()
	for _, service := range []struct{ path, mention, restart string }{
		{systemdPath, strconv.Quote(string(dir)), "systemctl --user restart pdppd"},
		{launchdPath, "<string>" + string(dir) + "</string>", "launchctl kickstart -k gui/$(id -u)/local.pdppd"},
	} {
		if text, _ := os.ReadFile(user + strings.TrimPrefix(service.path, "~")); strings.Contains(string(text), service.mention) {
			return service.restart
		}
	}
	return ""
}

func systemdUnit(command []string, env []variable) Unit {
	quote := func(word string) string { return strings.ReplaceAll(strconv.Quote(word), "%", "%%") }
	words := []string{quote(command[0])}
	for _, word := range command[1:] {
		words = append(words, strings.ReplaceAll(quote(word), "$", "$$"))
	}
	var environment string
	for _, v := range env {
		environment += "Environment=" + quote(v.name+"="+v.value) + "\n"
	}
	return Unit{
		Manager: Systemd,
		Path:    systemdPath,
		Enable:  "systemctl --user enable --now pdppd",
		Text: fmt.Sprintf(`[Unit]
Description=pdppd, the personal data daemon

[Service]
ExecStart=%s
%sRestart=on-failure
RestartSec=5
KillMode=mixed
UMask=0077

[Install]
WantedBy=default.target
`, strings.Join(words, " "), environment),
	}
}

func launchdUnit(command []string, env []variable, log string) Unit {
	str := func(text string) string {
		var escaped strings.Builder
		_ = xml.EscapeText(&escaped, []byte(text))
		return "<string>" + escaped.String() + "</string>"
	}
	var words, environment string
	for _, word := range command {
		words += "    " + str(word) + "\n"
	}
	for _, v := range env {
		environment += "<key>" + v.name + "</key>" + str(v.value)
	}
	if environment != "" {
		environment = "  <key>EnvironmentVariables</key><dict>" + environment + "</dict>\n"
	}
	return Unit{
		Manager: Launchd,
		Path:    launchdPath,
		Enable:  "launchctl bootstrap gui/$(id -u) " + launchdPath,
		Text: fmt.Sprintf(`<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">
<dict>
  <key>Label</key><string>local.pdppd</string>
  <key>ProgramArguments</key>
  <array>
%s  </array>
%s  <key>RunAtLoad</key><true/>
  <key>KeepAlive</key><dict><key>SuccessfulExit</key><false/></dict>
  <key>ProcessType</key><string>Interactive</string>
  <key>Umask</key><integer>63</integer>
  <key>StandardErrorPath</key>%s
</dict>
</plist>
`, words, environment, str(log)),
	}
}
