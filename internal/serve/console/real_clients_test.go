package console_test

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	mcpauth "github.com/modelcontextprotocol/go-sdk/auth"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/modelcontextprotocol/go-sdk/oauthex"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// realApp is somebody else's client, which is told nothing but the daemon's URL.
type realApp struct {
	*tab
	// opened has each address that it wants a browser at, and returned each that its callback got.
	opened, returned chan string
	// read gives the mail as text, or a failure, after signing in if it must.
	read func() string
}

func TestRealClientsSignInReadAndSignInAgain(t *testing.T) {
	for name, start := range map[string]func(*realApp){
		"mcp-remote":     (*realApp).startMCPRemote,
		"TypeScript SDK": func(a *realApp) { a.startNode("@modelcontextprotocol/sdk/client/index.js") },
		"openid-client":  func(a *realApp) { a.startNode("openid-client") },
		"Go SDK":         (*realApp).startGoSDK,
	} {
		t.Run(name, func(t *testing.T) {
			a := &realApp{tab: signedInTab(t), opened: make(chan string, 8), returned: make(chan string, 8)}
			a.addMail("Personal mail", sampleMail)
			start(a)

			contains(t, a.readWhile(func() {
				a.waitFor("#terms", "3 of 3 records")
				a.click("#approve")
			}), "The spare key", "flowerpot")
			Got(a.api.RevokeGrant(t.Context(), Got(a.api.Grants(t.Context(), api.GrantFilter{}))(t).Data[0].GrantID))(t)

			again := a.readWhile(func() {
				request := Got(a.api.GrantRequests(t.Context()))(t).Data[0]
				a.waitFor("#command", request.RequestID) // the first return signed this browser out
				contains(t, a.text("main"), request.UserCode)
				result := a.Ctl("grants", "approve", request.RequestID, "--fields", "subject", "--yes", "--revision", request.Revision)
				equal(t, "the exit code after "+result.Stderr, result.Exit, 0)
			})
			contains(t, again, "The spare key")
			lacks(t, again, "flowerpot")
		})
	}
}

// readWhile reads, and has the owner decide on the page that this opens.
func (a *realApp) readWhile(decide func()) string {
	result := make(chan string, 1)
	go func() { result <- a.read() }()
	for {
		select {
		case address := <-a.opened:
			equal(a.t, "the status of "+address, a.open(address), http.StatusOK)
			decide()
			decide = func() { a.t.Fatal("the app asked twice") }
		case text := <-result:
			a.awaitAppPage()
			return text
		case <-time.After(testenv.Patience):
			a.t.Fatalf("the app neither asked nor read; the page says:\n%s", a.text("body"))
		}
	}
}

// awaitAppPage lets the way back to the app end. The app has its code before that,
// and the next page to be opened would take this navigation for its own.
func (a *realApp) awaitAppPage() {
	testenv.Eventually(a.t, "the browser to arrive at the app", func() bool {
		arrived, err := run(a.tab, chromedp.Evaluate[bool](fmt.Sprintf(`location.origin != %q && document.readyState == "complete"`, a.URL)))
		return err == nil && arrived
	})
}

// callback listens under the console's own host name, which is where a cookie would follow.
func (a *realApp) callback() string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := r.Cookie(api.SessionCookie); err == nil {
			a.t.Errorf("the app's %s was sent the owner's session", r.URL.Path)
		}
		if r.URL.Path == "/back" {
			a.returned <- "http://" + r.Host + r.URL.RequestURI()
		}
	}))
	a.t.Cleanup(server.Close)
	return server.URL + "/back"
}

// watch passes on each line of a program's output that has the prefix.
func watch(output io.Reader, into map[string]chan string, log func(...any)) {
	lines := bufio.NewScanner(output)
	for lines.Buffer(nil, 1<<20); lines.Scan(); {
		log(lines.Text())
		for prefix, channel := range into {
			if rest, ok := strings.CutPrefix(lines.Text(), prefix); ok {
				select {
				case channel <- rest:
				default:
					log("nobody has read the earlier lines, so this one is dropped")
				}
			}
		}
	}
}

// launch starts a program whose output is watched, and returns its input.
func (a *realApp) launch(cmd *exec.Cmd, into map[string]chan string) io.Writer {
	in := Got(cmd.StdinPipe())(a.t)
	output := Got(cmd.StdoutPipe())(a.t)
	cmd.Stderr = cmd.Stdout
	if err := cmd.Start(); err != nil {
		a.t.Fatal(err)
	}
	var watching sync.WaitGroup
	watching.Go(func() { watch(output, into, a.t.Log) })
	a.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		testenv.Await(a.t, "the program's output to end", watching.Wait)
	})
	return in
}

func (a *realApp) startNode(library string) {
	if exec.Command("node", "-e", "require.resolve(process.argv[1])", library).Run() != nil {
		testenv.Skip(a.t, "Node does not find "+library+" through NODE_PATH")
	}
	results := make(chan string, 8)
	in := a.launch(exec.Command("node", "testdata/apps.cjs", library, a.URL, a.callback()), map[string]chan string{"open ": a.opened, "read ": results})
	a.read = func() string {
		fmt.Fprintln(in, "read")
		fmt.Fprintln(in, <-a.returned)
		return <-results
	}
}

func (a *realApp) startMCPRemote() {
	if _, err := exec.LookPath("mcp-remote"); err != nil {
		testenv.Skip(a.t, "mcp-remote is not on PATH")
	}
	cmd := exec.Command("mcp-remote", a.URL+"/mcp")
	cmd.Env = append(os.Environ(), "MCP_REMOTE_CONFIG_DIR="+a.t.TempDir(), "BROWSER=true", "DISPLAY=", "WAYLAND_DISPLAY=")
	answers := make(chan string, 8)
	in := a.launch(cmd, map[string]chan string{a.URL: a.opened, "{": answers})
	call := func(method, params string) string {
		fmt.Fprintf(in, `{"jsonrpc":"2.0","id":%q,"method":%[1]q,"params":%s}`+"\n", method, params)
		return <-answers
	}
	initialize := sync.OnceFunc(func() {
		call("initialize", `{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"app","version":"1"}}`)
		fmt.Fprintln(in, `{"jsonrpc":"2.0","method":"notifications/initialized"}`)
	})
	a.read = func() string {
		initialize()
		return call("tools/call", `{"name":"query_records","arguments":{"stream":"messages"}}`)
	}
}

func (a *realApp) startGoSDK() {
	handler := Got(mcpauth.NewAuthorizationCodeHandler(&mcpauth.AuthorizationCodeHandlerConfig{
		DynamicClientRegistrationConfig: &mcpauth.DynamicClientRegistrationConfig{
			Metadata: &oauthex.ClientRegistrationMetadata{ClientName: "Go app", RedirectURIs: []string{a.callback()}},
		},
		AuthorizationCodeFetcher: func(ctx context.Context, args *mcpauth.AuthorizationArgs) (*mcpauth.AuthorizationResult, error) {
			a.opened <- args.URL
			var address string
			select {
			case address = <-a.returned:
			case <-ctx.Done(): // or closing the session after a failure would wait for ever
				return nil, ctx.Err()
			}
			back, err := url.Parse(address)
			if err != nil {
				return nil, err
			}
			return &mcpauth.AuthorizationResult{Code: back.Query().Get("code"), State: back.Query().Get("state"), Iss: back.Query().Get("iss")}, nil
		},
	}))(a.t)
	connect := sync.OnceValues(func() (*sdk.ClientSession, error) {
		transport := &sdk.StreamableClientTransport{Endpoint: a.URL + "/mcp", OAuthHandler: handler}
		return sdk.NewClient(&sdk.Implementation{Name: "app", Version: "1"}, nil).Connect(a.t.Context(), transport, nil)
	})
	a.read = func() string {
		session, err := connect()
		if err != nil {
			return err.Error()
		}
		a.t.Cleanup(func() { _ = session.Close() })
		result, err := session.CallTool(a.t.Context(), &sdk.CallToolParams{Name: "query_records", Arguments: json.RawMessage(`{"stream":"messages"}`)})
		if err != nil {
			return err.Error()
		}
		return result.Content[0].(*sdk.TextContent).Text
	}
}
