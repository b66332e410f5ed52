package daemonctl

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"pdpp/internal/store/home"
)

// The service managers that a unit can be written for.
const (
	Systemd = "systemd"
	Launchd = "launchd"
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
	var keyFile string
	if os.Getenv("PDPP_KEY_FILE") != "" {
		if keyFile, err = filepath.Abs(dir.KeyFile()); err != nil {
			return Unit{}, err
		}
	}
	if manager == Launchd {
		return launchdUnit(command, keyFile, dir.Log()), nil
	}
	return systemdUnit(command, keyFile), nil
}

func systemdUnit(command []string, keyFile string) Unit {
	quote := func(word string) string { return strings.ReplaceAll(strconv.Quote(word), "%", "%%") }
	words := []string{quote(command[0])}
	for _, word := range command[1:] {
		words = append(words, strings.ReplaceAll(quote(word), "$", "$$"))
	}
	var environment string
	if keyFile != "" {
		environment = "Environment=" + quote("PDPP_KEY_FILE="+keyFile) + "\n"
	}
	return Unit{
		Manager: Systemd,
		Path:    "~/.config/systemd/user/pdppd.service",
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

func launchdUnit(command []string, keyFile, log string) Unit {
	str := func(text string) string {
		var escaped strings.Builder
		_ = xml.EscapeText(&escaped, []byte(text))
		return "<string>" + escaped.String() + "</string>"
	}
	var words, environment string
	for _, word := range command {
		words += "    " + str(word) + "\n"
	}
	if keyFile != "" {
		environment = "  <key>EnvironmentVariables</key><dict><key>PDPP_KEY_FILE</key>" + str(keyFile) + "</dict>\n"
	}
	const path = "~/Library/LaunchAgents/local.pdppd.plist"
	return Unit{
		Manager: Launchd,
		Path:    path,
		Enable:  "launchctl bootstrap gui/$(id -u) " + path,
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
  <key>Umask</key><integer>63</integer>
  <key>StandardErrorPath</key>%s
</dict>
</plist>
`, words, environment, str(log)),
	}
}
