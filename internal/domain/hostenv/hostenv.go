// Package hostenv names the environment variables that describe a machine
// rather than a program, so that they are worth handing on.
package hostenv

var (
	// Proxy says how to reach the network.
	Proxy = []string{"HTTPS_PROXY", "https_proxy", "NO_PROXY", "no_proxy"}
	// Trust holds the paths of further certificate authorities.
	Trust = []string{"SSL_CERT_FILE", "SSL_CERT_DIR", "NODE_EXTRA_CA_CERTS"}
	// Browser says where a browser is and how to start it.
	Browser = []string{
		"PLAYWRIGHT_BROWSERS_PATH", "PATCHRIGHT_BROWSERS_PATH", "PDPP_BROWSER_HEADLESS", "PDPP_BROWSER_CHANNEL",
		"PDPP_BROWSER_EXTRA_ARGS", "PDPP_RUNTIME_BROWSER", "PDPP_ALLOW_HEADED_CONTAINER_BROWSER",
	}
	// Desktop says where windows open. It changes with each login.
	Desktop = []string{"DISPLAY", "WAYLAND_DISPLAY", "XAUTHORITY", "XDG_RUNTIME_DIR"}
)

// Verifying is set for a run that only compares its source with what is stored.
const Verifying = "PDPP_VERIFYING"
