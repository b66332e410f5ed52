// Command pdppd keeps a person's data, collected from their accounts and exports.
package main

import (
	"os"

	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/daemon"
)

func main() {
	supervisor.KeepIfAsked()
	os.Exit(daemon.Main())
}
