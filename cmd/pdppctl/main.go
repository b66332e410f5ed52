// Command pdppctl controls pdppd, the daemon that keeps your collected data.
package main

import (
	"os"

	"pdpp/internal/cli"
)

func main() { os.Exit(cli.Main(os.Args[1:])) }
