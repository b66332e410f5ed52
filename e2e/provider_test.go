package e2e

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	"pdpp/internal/testenv/oauthmock"
)

type providerKey struct{}

// scriptProvider is a script's OAuth provider, once it has started one.
type scriptProvider struct{ *oauthmock.Server }

func init() {
	addSetup(func(env *testscript.Env) error {
		env.Values[providerKey{}] = &scriptProvider{}
		// The daemon heeds this for all but loopback, so no script reaches a real provider.
		t := env.T().(interface{ Errorf(string, ...any) })
		fence := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.UserAgent(), "Go-http-client") {
				t.Errorf("the script tried to reach %s", r.Host)
			}
			w.WriteHeader(http.StatusForbidden)
		}))
		env.Defer(fence.Close)
		env.Setenv("HTTPS_PROXY", fence.URL)
		return nil
	})
	addCommand("provider", cmdProvider)
	addCommand("browse", cmdBrowse)
}

const providerUsage = `provider start | behave [FLAG...] | config VAR [ARG...] | connect VAR AUTH_CONFIG [ARG...] | personal VAR
	| fail ENDPOINT STATUS [-times N] [-retry-after TEXT] | mend ENDPOINT | stall ENDPOINT | release ENDPOINT
	| calls ENDPOINT N | await ENDPOINT N | grants N | accepts FILE | expire | withdraw`

func cmdProvider(ts *testscript.TestScript, neg bool, args []string) {
	p := ts.Value(providerKey{}).(*scriptProvider)
	need(ts, len(args) > 0 && (args[0] == "start") == (p.Server == nil) && (!neg || args[0] == "accepts"), providerUsage)
	arg := func(i int) string {
		need(ts, i < len(args), providerUsage)
		return args[i]
	}
	endpoint := func() oauthmock.Endpoint {
		name := oauthmock.Endpoint(arg(1))
		need(ts, slices.Contains([]oauthmock.Endpoint{oauthmock.Exchange, oauthmock.Refresh, oauthmock.Revoke}, name), providerUsage)
		return name
	}
	switch args[0] {
	case "start":
		p.start(ts)
	case "behave":
		p.Behave(parseBehaviour(ts, args[1:]))
	case "config":
		ts.Setenv(arg(1), p.config(ts, args[2:]))
	case "connect":
		ts.Setenv(arg(1), connectThrough(ts, arg(2), args[3:]))
	case "personal":
		ts.Setenv(arg(1), p.PersonalToken())
	case "fail":
		fault := oauthmock.Fault{Status: number(ts, arg(2))}
		parseProviderFlags(ts, args[3:], func(flags *flag.FlagSet) {
			flags.IntVar(&fault.Times, "times", 0, "")
			flags.StringVar(&fault.RetryAfter, "retry-after", "", "")
		})
		p.Fail(endpoint(), fault)
	case "mend":
		p.Fail(endpoint(), oauthmock.Fault{})
	case "stall":
		p.Stall(endpoint())
	case "release":
		p.Release(endpoint())
	case "calls", "await":
		want := number(ts, arg(2))
		if args[0] == "await" {
			testenv.Poll(func() bool { return p.Calls(endpoint()) >= want })
		}
		if got := p.Calls(endpoint()); got < want || got > want && args[0] == "calls" {
			ts.Fatalf("%s has had %d calls, want %d", args[1], got, want)
		}
	case "grants":
		if got, want := p.LiveGrants(), number(ts, arg(1)); got != want {
			ts.Fatalf("%d grants are alive, want %d", got, want)
		}
	case "accepts":
		token := strings.TrimSpace(ts.ReadFile(arg(1)))
		if !slices.Contains(p.Issued(), token) || p.Accepts(token) == neg {
			ts.Fatalf("%s: issued here %v, accepted %v", args[1], slices.Contains(p.Issued(), token), p.Accepts(token))
		}
	case "expire":
		p.ExpireAccessTokens()
	case "withdraw":
		p.Withdraw()
	default:
		need(ts, false, providerUsage)
	}
}

func (p *scriptProvider) start(ts *testscript.TestScript) {
	p.Server = oauthmock.Start(scriptTest(ts))
	ts.Setenv("PROVIDER", p.URL)
	ts.Setenv("CLIENT_ID", oauthmock.ClientID)
	ts.Setenv("CLIENT_SECRET", oauthmock.ClientSecret)
	ts.Check(os.WriteFile(ts.MkAbs("mockshop.json"), []byte(oauthmock.Manifest), 0o600))
	cmdOwner(ts, false, []string{"pdppctl", "connectors", "install", "mockshop.json", "--", "/bin/sh", "-c", oauthmock.Program})
}

// config makes an auth config for the provider. It is of mockshop unless args begin with a connector.
func (p *scriptProvider) config(ts *testscript.TestScript, args []string) string {
	if len(args) == 0 || strings.HasPrefix(args[0], "-") {
		args = append([]string{oauthmock.ConnectorKey}, args...)
	}
	create := []string{"auth-configs", "create", "--name", "mock", "--secret", "client_secret=env:CLIENT_SECRET"}
	for name, value := range p.Settings() {
		if !slices.ContainsFunc(args, func(arg string) bool { return strings.HasPrefix(arg, name+"=") }) {
			create = append(create, "--set", name+"="+value)
		}
	}
	return ctlAnswer(ts, append(create, args...)...).Get("auth_config_id").String()
}

func connectThrough(ts *testscript.TestScript, authConfigID string, args []string) string {
	key := ctlAnswer(ts, "auth-configs", "show", authConfigID).Get("connector_key").String()
	intent := ctlAnswer(ts, append([]string{"connections", "add", key, "--auth-config", authConfigID, "--no-wait"}, args...)...)
	if status, page, err := oauthmock.Browse(intent.Get("next_step.url").String()); err != nil || status != http.StatusOK {
		ts.Fatalf("the sign-in ended with %d, %v:\n%s", status, err, page)
	}
	return ctlAnswer(ts, "intents", "show", intent.Get("intent_id").String()).Get("connection_id").String()
}

func ctlAnswer(ts *testscript.TestScript, args ...string) gjson.Result {
	ts.Check(ts.Exec("pdppctl", append(args, "--json")...))
	return gjson.Parse(ts.ReadFile("stdout"))
}

func parseBehaviour(ts *testscript.TestScript, args []string) (b oauthmock.Behaviour) {
	parseProviderFlags(ts, args, func(flags *flag.FlagSet) {
		flags.StringVar(&b.Account, "account", "", "")
		flags.IntVar(&b.ExpiresIn, "expires-in", 0, "")
		flags.BoolVar(&b.Anonymous, "anonymous", false, "")
		flags.BoolVar(&b.Deny, "deny", false, "")
		flags.BoolVar(&b.Rotate, "rotate", false, "")
		flags.BoolVar(&b.NoRefresh, "no-refresh", false, "")
		flags.BoolVar(&b.OfflineOnly, "offline-only", false, "")
		flags.BoolVar(&b.SecretInBody, "secret-in-body", false, "")
		flags.BoolVar(&b.RefuseUnknown, "refuse-unknown", false, "")
	})
	return b
}

func parseProviderFlags(ts *testscript.TestScript, args []string, define func(*flag.FlagSet)) {
	flags := flag.NewFlagSet("provider", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	define(flags)
	need(ts, flags.Parse(args) == nil && flags.NArg() == 0, providerUsage)
}

func cmdBrowse(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 2, "browse STATUS URL")
	status, page, err := oauthmock.Browse(args[1])
	ts.Check(err)
	if want := number(ts, args[0]); status != want {
		ts.Fatalf("status %d, want %d\n%s", status, want, page)
	}
	fmt.Fprint(ts.Stdout(), page)
}
