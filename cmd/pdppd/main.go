// Command pdppd keeps a person's data, collected from their accounts and exports.
package main

import (
	"os"

	"pdpp/internal/daemon"
)

func main() { os.Exit(daemon.Main()) }
