package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/base/version"
	"pdpp/internal/connectors"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Main runs pdppd and returns its exit code: 1 for a failure, 2 for bad usage.
func Main() int {
	started := false
	root := newCommand()
	root.PersistentPreRun = func(*cobra.Command, []string) { started = true }
	err := root.Execute()
	if err == nil {
		return 0
	}
	fmt.Fprintln(os.Stderr, "pdppd:", err)
	if !started {
		fmt.Fprintln(os.Stderr, `Run "pdppd --help" for usage.`)
		return 2
	}
	if coded, ok := errors.AsType[*api.Error](err); ok && coded.NextStep != "" {
		fmt.Fprintln(os.Stderr, "Next:", coded.NextStep)
	}
	return 1
}

func newCommand() *cobra.Command {
	var dir, listen string
	root := &cobra.Command{
		Use:   "pdppd",
		Short: "Keep a person's data, collected from their accounts and exports",
		Long: `pdppd keeps a person's data, collected from their accounts and exports.

It runs in the foreground until SIGTERM or Ctrl-C. You rarely start it yourself:
pdppctl does when it needs it.`,
		Example:           "  pdppd --home ~/pdpp --listen 127.0.0.1:0",
		Version:           version.Version,
		Args:              cobra.NoArgs,
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE:              func(*cobra.Command, []string) error { return runDaemon(dir, listen) },
	}
	root.Flags().StringVar(&dir, "home", "", "data `directory` (default $PDPP_HOME, else pdpp in the XDG data directory)")
	root.Flags().StringVar(&listen, "listen", "", "loopback `address`, \"auto\" or \"off\" (default $PDPP_LISTEN, else "+home.DefaultListen+")")
	root.AddCommand(&cobra.Command{
		Use:     "connector KEY",
		Short:   "Run a built-in connector over standard input and output, as the daemon does",
		Example: `  echo '{"type":"START"}' | path=inbox.mbox pdppd connector mbox`,
		Args:    cobra.ExactArgs(1),
		RunE: func(_ *cobra.Command, args []string) error {
			builtIn, ok := connectors.All()[args[0]]
			if !ok {
				return fmt.Errorf("there is no built-in connector %q", args[0])
			}
			connector.Main(builtIn.Collect)
			return nil
		},
	})
	root.AddCommand(newDoctorCommand(), newRestoreCommand(), newCheckBackupCommand(), newSnapshotsCommand())
	return root
}

func runDaemon(dir, listen string) (err error) {
	syscall.Umask(0o077) // connectors inherit it, so their files are private too
	opts := Options{Listen: cmp.Or(listen, os.Getenv("PDPP_LISTEN"), home.DefaultListen)}
	if opts.Home, err = home.Resolve(dir); err != nil {
		return err
	}
	if opts.Executable, err = os.Executable(); err != nil {
		return err
	}
	if text := os.Getenv("PDPP_RUN_IDLE_TIMEOUT"); text != "" {
		if opts.RunIdleTimeout, err = time.ParseDuration(text); err != nil || opts.RunIdleTimeout <= 0 {
			return fmt.Errorf("PDPP_RUN_IDLE_TIMEOUT=%s is not a duration such as 90s or 2h", text)
		}
	}
	// Handling SIGPIPE keeps a closed log from killing the daemon; ignoring it would be inherited.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	stopping := []os.Signal{syscall.SIGTERM, syscall.SIGINT}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		stopping = append(stopping, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), stopping...)
	defer stop()
	return Run(ctx, opts)
}
