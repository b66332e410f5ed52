package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"pdpp/internal/doctor"
	"pdpp/internal/home"
	"pdpp/pkg/api"
)

// offline makes cmd do work on a home that has no daemon, for pdppctl, which
// links no store. It prints the result, or the error envelope, as JSON.
func offline[T any](cmd *cobra.Command, work func(ctx context.Context, dir home.Dir, args []string) (T, error)) *cobra.Command {
	flag := cmd.Flags().String("home", "", "data `directory` (default $PDPP_HOME, else pdpp in the XDG data directory)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		syscall.Umask(0o077)
		ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP)
		defer stop()
		var result any
		dir, err := home.Resolve(*flag)
		if err == nil {
			result, err = work(ctx, dir, args)
		}
		if err != nil {
			result = api.ErrorEnvelope{Error: offlineError(err)}
		}
		return errors.Join(err, json.NewEncoder(cmd.OutOrStdout()).Encode(result))
	}
	return cmd
}

func offlineError(err error) *api.Error {
	if coded, ok := errors.AsType[*api.Error](err); ok {
		return coded
	}
	if busy, ok := errors.AsType[*home.BusyError](err); ok {
		return api.Errorf(api.CodeInvalidState, "pdppd (pid %d) is using %s.", busy.PID, busy.Home).Next("pdppctl daemon stop")
	}
	return api.Errorf(api.CodeStorageFailed, "The data directory cannot be used: %v.", err)
}

func newDoctorCommand() *cobra.Command {
	return offline(&cobra.Command{
		Use:     "doctor",
		Short:   `Check a home that has no daemon, as "pdppctl doctor" does, and print JSON`,
		Example: "  pdppd doctor --home ~/pdpp",
		Args:    cobra.NoArgs,
	}, func(ctx context.Context, dir home.Dir, _ []string) (api.Checkup, error) {
		if _, err := os.Stat(string(dir)); errors.Is(err, fs.ErrNotExist) {
			return api.Checkup{Object: "checkup", Healthy: true, Findings: []api.Finding{}}, nil
		}
		lock, err := dir.Lock()
		if err != nil {
			return api.Checkup{}, err
		}
		defer func() { _ = lock.Release() }()
		return doctor.CheckStopped(ctx, dir)
	})
}
