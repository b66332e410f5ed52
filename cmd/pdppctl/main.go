// Command pdppctl controls pdppd, the daemon that keeps your collected data.
package main

import (
	"os"

	"pdpp/internal/cli"
	"pdpp/internal/cli/interrupt"
)

func main() { os.Exit(cli.Main(interrupt.Context(), os.Args[1:])) }
