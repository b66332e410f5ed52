package connections

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"runtime"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/client"
)

func newConsoleCmd(f *cmdutil.Factory) *cobra.Command {
	var printOnly bool
	cmd := &cobra.Command{
		Use:     "console",
		GroupID: cmdutil.GroupData,
		Short:   "Open the same controls in your browser",
		Long: `Open the console in your browser, signed in as you are here. The link works
once, within five minutes. $BROWSER names the program that opens it.

A token cannot open the console: this command needs your own session.`,
		Example: `  pdppctl console
  pdppctl console --print --org-id work`,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			link, err := c.CreateConsoleLink(ctx)
			if err != nil {
				return err
			}
			if err := f.Print(link, func(w *ui.Writer) { w.Printf("%s\n", link.URL) }); err != nil || printOnly || f.WantsJSON() {
				return err
			}
			if err := openBrowser(link.URL); err != nil {
				f.Warnf("No browser was opened (%v). Open the link yourself; it works once, within five minutes.", err)
				return nil
			}
			f.IO.Err.Sayf("Opened in your browser. The link works once, within five minutes.")
			return nil
		}),
	}
	cmd.Flags().BoolVar(&printOnly, "print", false, "Only print the link")
	return cmd
}

// openBrowser does not outwait the opener, which may be the browser itself. One
// that is going to fail does so at once.
func openBrowser(url string) error {
	const grace = time.Second
	opener := os.Getenv("BROWSER")
	switch {
	case opener != "":
	case runtime.GOOS == "darwin":
		opener = "open"
	case os.Getenv("DISPLAY") == "" && os.Getenv("WAYLAND_DISPLAY") == "":
		// xdg-open would start a text browser out of sight, and spend the link.
		return errors.New("there is no display")
	default:
		opener = "xdg-open"
	}
	cmd := exec.Command(opener, url)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	if err := cmd.Start(); err != nil {
		return err
	}
	exited := make(chan error, 1)
	go func() { exited <- cmd.Wait() }()
	select {
	case err := <-exited:
		return err
	case <-time.After(grace):
		return nil
	}
}
