package cli

import (
	"github.com/spf13/cobra"

	"pdpp/internal/base/version"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type versions struct {
	Version  string `json:"version"`
	Protocol string `json:"protocol_version"`
	// Daemon is empty unless one is running.
	Daemon string `json:"daemon_version,omitempty"`
}

func newVersionCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		GroupID: groupSystem,
		Short:   "Show the version of pdppctl, and of a running daemon",
		Example: "  pdppctl version",
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, _ := f.daemonStatus(cmd.Context()) // our own version is worth printing regardless
			f.warnOfSkew(status.Version)
			return f.Print(versions{version.Version, api.Version, status.Version}, func(w *ui.Writer) {
				w.Printf("pdppctl %s\n", version.Version)
				if status.Version != "" {
					w.Printf("pdppd %s\n", status.Version)
				}
			})
		},
	}
}
