package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type loginResult struct {
	// Session is the value for PDPP_SESSION.
	Session string `json:"session"`
}

func newLoginCmd(f *cmdutil.Factory) *cobra.Command {
	var password passwordFlag
	cmd := &cobra.Command{
		Use:     "login EMAIL",
		GroupID: cmdutil.GroupTeams,
		Short:   "Sign in as a member",
		Long: `Sign in with a member's password, and print a session that lasts seven days.
Put it in PDPP_SESSION, and later commands act as that member. Nothing is
written to disk. The user that the daemon runs as never needs this.

For one command, set PDPP_EMAIL instead: the password is then asked for, or
taken from PDPP_PASSWORD.`,
		Example: `  export PDPP_URL=http://127.0.0.1:7663
  export PDPP_SESSION=$(pdppctl login ops@example.com)
  pdppctl login ops@example.com --password file:password.txt`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, args []string) error { return runLogin(cmd.Context(), f, args[0], password) },
	}
	password.Add(cmd, "password", "the password")
	return cmd
}

func runLogin(ctx context.Context, f *cmdutil.Factory, email string, password passwordFlag) error {
	f.SigningIn()
	opts, err := f.ClientOptions(ctx)
	if err != nil {
		return err
	}
	if opts.Token != "" {
		return cmdutil.Usagef("A token is set, and would be used instead of the session. Unset PDPP_TOKEN, or drop --token-file.")
	}
	opts.Login = api.Login{Email: email, Password: opts.Login.Password}
	if opts.Login.Password == "" || password.Source != "" {
		if opts.Login.Password, err = password.Read(ctx, f.IO, "Password for "+email+":"); err != nil {
			return err
		}
	}
	session, err := client.New(opts).OpenSession(ctx)
	if err != nil {
		return err
	}
	return f.Print(loginResult{session}, func(w *ui.Writer) {
		w.Printf("%s\n", session)
		if w.IsTerminal() {
			f.IO.Err.Sayf("Commands act as %s only once PDPP_SESSION holds that.", email)
			f.IO.Err.Next("export PDPP_SESSION=$(pdppctl login %s)", ui.Quote(email))
		}
	})
}
