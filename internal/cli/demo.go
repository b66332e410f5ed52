package cli

import (
	"context"
	"embed"
	"errors"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
	"pdpp/internal/store/home"
	"pdpp/pkg/client"
)

//go:embed samples
var samples embed.FS

func newDemoCmd(f *cmdutil.Factory) *cobra.Command {
	var yes bool
	cmd := &cobra.Command{
		Use:     "demo",
		GroupID: cmdutil.GroupFirst,
		Short:   "Try import, revoke and delete on sample data",
		Long: `Import a sample mailbox and bank statement, revoke the mailbox, delete it, and
search the disk for what it held. The demo has its own daemon and temporary
folder, removes both when it ends, and never touches your data.`,
		Example: "  pdppctl demo",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runDemo(cmd.Context(), f, yes) },
	}
	cmd.Flags().BoolVar(&yes, "yes", false, "Confirm with flags, as a script would, instead of asking")
	return cmd
}

func runDemo(ctx context.Context, f *cmdutil.Factory, yes bool) error {
	streams := f.IO
	if f.WantsJSON() {
		streams = &ui.Streams{In: f.IO.In, Out: f.IO.Err, Err: f.IO.Err}
	}
	folder, err := os.MkdirTemp("", "pdpp-demo-")
	if err != nil {
		return err
	}
	if folder, err = filepath.Abs(folder); err != nil {
		return err
	}
	t := &tour{streams: streams, home: home.Dir(filepath.Join(folder, "home")), prompts: streams.CanPrompt() && !yes}
	result, err := t.runIn(ctx, folder)
	_, stopErr := daemonctl.Stop(context.WithoutCancel(ctx), t.home)
	if cleanErr := errors.Join(stopErr, os.RemoveAll(folder)); cleanErr != nil {
		return cmdutil.Failf("The demo could not remove %s: %v.", folder, cleanErr)
	}
	streams.Out.Printf("\nThe demo's daemon is stopped and its folder removed.\n")
	if err != nil {
		return err
	}
	return f.Print(result, func(w *ui.Writer) {
		w.Sayf("To import your own data:")
		// As it was typed, since a first try is often not from PATH.
		w.Printf("  %s\n", w.Command(ui.Quote(os.Args[0])+" import FILE_OR_FOLDER"))
	})
}

func (t *tour) runIn(ctx context.Context, folder string) (demoResult, error) {
	if err := os.CopyFS(folder, samples); err != nil {
		return demoResult{}, err
	}
	// Not interruptible: a daemon that is half started could not be found to be stopped.
	status, _, err := daemonctl.Start(context.WithoutCancel(ctx), t.home, "PDPP_LISTEN=127.0.0.1:0", "PDPP_KEY_FILE=", "PDPP_KEYS_DIR=")
	if err != nil {
		return demoResult{}, err
	}
	t.client = client.New(client.Options{Socket: status.Socket})
	defer t.client.Close()
	// There, the commands can name the samples as a user would.
	if err := os.Chdir(filepath.Join(folder, "samples")); err != nil {
		return demoResult{}, err
	}
	return t.run(ctx)
}
