package e2e

import (
	"fmt"
	"testing"

	"github.com/emersion/go-imap/v2"
	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/testenv/connectortest"
	"pdpp/internal/testenv/dovecottest"
	"pdpp/internal/testenv/githubtest"
)

type (
	scriptTestKey struct{}
	mailServerKey struct{}
)

// mailServer is a script's Dovecot, once it has started one.
type mailServer struct {
	*dovecottest.Server
	quota *dovecottest.Quota
}

func init() {
	addSetup(func(env *testscript.Env) error {
		env.Values[scriptTestKey{}], env.Values[mailServerKey{}] = env.T(), &mailServer{}
		return nil
	})
	addCommand("dovecot", cmdDovecot)
	addCommand("githubapi", cmdGitHubAPI)
	addCommand("mailsamples", func(ts *testscript.TestScript, _ bool, _ []string) {
		ts.Setenv("MAIL_SAMPLES", connectortest.Samples(scriptTest(ts), "mbox"))
	})
}

func scriptTest(ts *testscript.TestScript) testing.TB { return ts.Value(scriptTestKey{}).(testing.TB) }

func cmdDovecot(ts *testscript.TestScript, neg bool, args []string) {
	const usage, user = "dovecot start [oauth] | deliver FILE | fill COUNT | quota BYTES | stall BYTES | unseen", "owner"
	need(ts, !neg && len(args) > 0, usage)
	t, server := scriptTest(ts), ts.Value(mailServerKey{}).(*mailServer)
	switch {
	case args[0] == "start":
		var extra []string
		if len(args) > 1 {
			extra = append(extra, dovecottest.OAuthOnly(t, ts.Getenv("PROVIDER")+"/userinfo"))
		}
		server.Server = dovecottest.Start(t, extra...)
		ts.Setenv("IMAP_PORT", server.Port)
		ts.Setenv("IMAP_CA", server.CAFile)
		ts.Setenv("IMAP_PASSWORD", dovecottest.Password)
	case args[0] == "deliver" && len(args) == 2 && server.Server != nil:
		dovecottest.Deliver(t, server.Client(t, user), "INBOX", ts.ReadFile(args[1]), nil)
	case args[0] == "fill" && len(args) == 2 && server.Server != nil:
		server.FillUnopened(t, user, number(ts, args[1]))
	case (args[0] == "quota" || args[0] == "stall") && len(args) == 2 && server.Server != nil:
		if server.quota == nil {
			server.quota = server.Quota(t)
			ts.Setenv("QUOTA_PORT", server.quota.Port)
		}
		server.quota.Allow(int64(number(ts, args[1])), args[0] == "stall")
	case args[0] == "unseen" && server.Server != nil:
		status, err := server.Client(t, user).Status("INBOX", &imap.StatusOptions{NumUnseen: true}).Wait()
		ts.Check(err)
		fmt.Fprintln(ts.Stdout(), *status.NumUnseen)
	default:
		need(ts, false, usage)
	}
}

func cmdGitHubAPI(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 3, "githubapi REPOSITORIES STARS ISSUES")
	server := githubtest.Start(scriptTest(ts), number(ts, args[0]), number(ts, args[1]), number(ts, args[2]))
	ts.Setenv("GITHUB_API", server.Root)
	ts.Setenv("GITHUB_TOKEN", githubtest.Token)
}
