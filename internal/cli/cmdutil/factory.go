// Package cmdutil holds what commands share: the factory, output, errors,
// confirmation, completion and flag types.
package cmdutil

import (
	"cmp"
	"context"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/base/version"
	"pdpp/internal/cli/daemonctl"
	"pdpp/internal/cli/ui"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// Factory gives commands their streams, the global flags and, on first use, a client.
type Factory struct {
	IO *ui.Streams

	home      string
	tokenFile string
	org       string
	json      bool
	jq        jqFlag

	accepted bool
	// inDemo is set when the demo runs the command and tells the story itself.
	inDemo    bool
	signingIn bool
	warnings  []api.Warning
	client    *client.Client
}

func (f *Factory) AddFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.BoolVar(&f.json, "json", false, "Print the result, or the error, as JSON")
	flags.Var(&f.jq, "jq", "Print the JSON result through a jq `FILTER`")
	flags.StringVar(&f.home, "home", "", "Use the data directory `DIR` ($PDPP_HOME)")
	flags.StringVar(&f.tokenFile, "token-file", "", "Act with the token in `FILE` ($PDPP_TOKEN)")
	flags.StringVar(&f.org, "org-id", "", "Act in this `ORG`, by id or name ($PDPP_ORG)")
}

// Home returns the data directory.
func (f *Factory) Home() (home.Dir, error) { return home.Resolve(ExpandTilde(f.home)) }

// Token returns the bearer that the user supplied, or "" for a session.
func (f *Factory) Token() (string, error) {
	token, source := os.Getenv("PDPP_TOKEN"), "PDPP_TOKEN"
	if f.tokenFile != "" {
		var err error
		if token, err = readSecretFile(f.tokenFile); err != nil {
			return "", Usagef("--token-file: %v.", err)
		}
		source = f.tokenFile
	} else if token == "" {
		return "", nil
	}
	// A blank token must not become a session, which may do more.
	token = strings.TrimSpace(token)
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", api.Errorf(api.CodeAuthentication, "%s must hold one token and nothing else.", source).Next("pdppctl tokens create NAME")
	}
	return token, nil
}

// Client returns the client, starting the daemon if that is needed and allowed.
func (f *Factory) Client(ctx context.Context) (*client.Client, error) {
	if f.client == nil {
		opts, err := f.ClientOptions(ctx)
		if err == nil && opts.Token == "" && opts.Session == "" {
			err = f.askLoginPassword(ctx, &opts.Login)
		}
		if err != nil {
			return nil, err
		}
		f.client = client.New(opts)
	}
	return f.client, nil
}

// ClientOptions says where a running daemon is and who is calling.
func (f *Factory) ClientOptions(ctx context.Context) (client.Options, error) {
	opts, err := f.Caller()
	if err != nil || opts.URL != "" {
		return opts, err
	}
	status, err := f.localDaemon(ctx)
	if err != nil {
		return opts, err
	}
	f.WarnOfSkew(status.Version)
	opts.Socket = status.Socket
	return opts, nil
}

// runningClient returns a client only if a daemon is already there.
func (f *Factory) runningClient() (*client.Client, bool) {
	opts, err := f.Caller()
	if err != nil || opts.URL != "" {
		return client.New(opts), err == nil
	}
	dir, err := f.Home()
	if err != nil {
		return nil, false
	}
	status, ready, _ := daemonctl.Probe(dir)
	opts.Socket = status.Socket
	return client.New(opts), ready
}

// Caller says who is calling, from the flags and the environment. It starts no daemon.
func (f *Factory) Caller() (client.Options, error) {
	opts := client.Options{
		Strict:  true,
		URL:     os.Getenv("PDPP_URL"),
		Org:     cmp.Or(f.org, os.Getenv("PDPP_ORG")),
		Session: strings.TrimSpace(os.Getenv("PDPP_SESSION")),
		Login:   api.Login{Email: os.Getenv("PDPP_EMAIL"), Password: os.Getenv("PDPP_PASSWORD")},
	}
	if opts.URL != "" {
		if u, err := url.Parse(opts.URL); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return opts, Usagef("PDPP_URL must be a URL such as http://%s.", home.DefaultListen)
		}
	}
	var err error
	opts.Token, err = f.Token()
	// A failed "export PDPP_SESSION=$(pdppctl login ...)" must not leave the user acting as the owner.
	if _, set := os.LookupEnv("PDPP_SESSION"); set && err == nil && opts.Session == "" && opts.Token == "" && opts.Login.Email == "" && !f.signingIn {
		err = api.Errorf(api.CodeAuthentication, "PDPP_SESSION is set, but empty.").Next("Unset it, or sign in again with \"pdppctl login EMAIL\".")
	}
	return opts, err
}

func (f *Factory) localDaemon(ctx context.Context) (home.Status, error) {
	dir, err := f.Home()
	if err != nil {
		return home.Status{}, err
	}
	status, ready, err := daemonctl.Probe(dir)
	if err != nil {
		return status, api.Errorf(api.CodeUnreachable, "The data directory cannot be used: %v.", err)
	}
	if ready {
		return status, nil
	}
	if off := os.Getenv("PDPP_NO_AUTOSTART"); off != "" && off != "0" {
		return status, api.Errorf(api.CodeUnreachable, "pdppd is not running on %s, and PDPP_NO_AUTOSTART is set.", dir).Next("pdppctl daemon start")
	}
	progress := f.IO.Progress("Starting pdppd")
	defer progress.Stop()
	status, _, err = daemonctl.Start(ctx, dir)
	return status, err
}

// WarnOfSkew warns if the daemon's version is not this program's.
func (f *Factory) WarnOfSkew(daemonVersion string) {
	if daemonVersion != "" && daemonVersion != version.Version {
		advice := `After "pdppctl daemon stop", the next command starts the installed pdppd.`
		if dir, err := f.Home(); err == nil && daemonctl.RestartCommand(dir) != "" {
			advice = `To start the installed pdppd, run "` + daemonctl.RestartCommand(dir) + `".`
		}
		f.Warnf("pdppd is version %s and pdppctl is %s. %s", daemonVersion, version.Version, advice)
	}
}

// Warnf tells the user, on stderr, of something that does not stop the command.
func (f *Factory) Warnf(format string, args ...any) {
	f.IO.Err.Sayf("%s "+format, append([]any{f.IO.Err.Warn("warning:")}, args...)...)
}

// ForDemo returns a factory whose commands use c, and leave the story to the demo.
func ForDemo(streams *ui.Streams, c *client.Client) *Factory {
	return &Factory{IO: streams, client: c, inDemo: true}
}

// Accept notes that the command line was valid, so a later error is not one of usage.
func (f *Factory) Accept() { f.accepted = true }

func (f *Factory) Accepted() bool { return f.accepted }

// SigningIn lets login go ahead with an empty PDPP_SESSION.
func (f *Factory) SigningIn() { f.signingIn = true }

// ForgetClient makes the next call of Client look for the daemon again.
func (f *Factory) ForgetClient() { f.client = nil }
