package system

import (
	"github.com/spf13/cobra"

	"pdpp/internal/base/version"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type versions struct {
	Version  string `json:"version"`
	Protocol string `json:"protocol_version"`
	// Daemon is empty unless one is running.
	Daemon string `json:"daemon_version,omitempty"`
}

func newVersionCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		GroupID: cmdutil.GroupSystem,
		Short:   "Show the version of pdppctl, and of a running daemon",
		Example: "  pdppctl version",
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, _ := daemonStatus(cmd.Context(), f) // our own version is worth printing regardless
			f.WarnOfSkew(status.Version)
			return f.Print(versions{version.Version, api.Version, status.Version}, func(w *ui.Writer) {
				w.Printf("pdppctl %s\n", version.Version)
				if status.Version != "" {
					w.Printf("pdppd %s\n", status.Version)
				}
			})
		},
	}
}
