package system

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newDaemonStatusCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "status",
		Short: "Say whether the daemon runs, and where",
		Long:  "Say whether the daemon runs, and where. This never starts it, and exits 0\neither way.",
		Example: `  pdppctl daemon status
  pdppctl daemon status --jq .url`,
		RunE: func(cmd *cobra.Command, _ []string) error {
			status, err := daemonStatus(cmd.Context(), f)
			if err != nil {
				return err
			}
			return printDaemonStatus(f, status)
		},
	}
}

// daemonStatus describes the daemon that other commands would use.
func daemonStatus(ctx context.Context, f *cmdutil.Factory) (home.Status, error) {
	dir, err := f.Home()
	url := os.Getenv("PDPP_URL")
	if url == "" {
		if err != nil {
			return home.Status{}, err
		}
		return dir.Status()
	}
	if local, _ := dir.Status(); local.URL == url {
		return local, nil
	}
	health, err := client.New(client.Options{URL: url}).Health(ctx)
	if api.CodeOf(err) == api.CodeUnreachable {
		return home.Status{URL: url}, nil
	}
	return home.Status{Running: true, URL: url, Version: health.Version}, err
}

func printDaemonStatus(f *cmdutil.Factory, status home.Status) error {
	f.WarnOfSkew(status.Version)
	return f.Print(status, func(w *ui.Writer) {
		switch {
		case !status.Running:
			w.Field("status", w.Warn("stopped"))
		case status.Version == "":
			w.Field("status", w.Warn("starting"))
		default:
			w.Field("status", w.Good("running"))
		}
		if status.PID != 0 {
			w.Field("pid", status.PID)
		}
		w.Field("version", status.Version)
		w.Field("home", status.Home)
		w.Field("socket", status.Socket)
		w.Field("url", status.URL)
	})
}
