package access

import (
	"context"
	"net/http"
	"sync"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/mcpbridge"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newMCPCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "mcp",
		GroupID: cmdutil.GroupAccess,
		Short:   "Serve a grant to a desktop assistant",
		Long: `Speak the Model Context Protocol on stdin and stdout, for an assistant that
starts this command. It offers the read-only tools schema, query_records,
search, aggregate and fetch, and shows only what the grant in PDPP_TOKEN or
--token-file covers.

In the assistant's configuration:

  {"mcpServers": {"pdpp": {"command": "/path/to/pdppctl",
    "args": ["mcp", "--token-file", "/path/to/assistant.token"]}}}`,
		Example: `  pdppctl grants create --client Assistant --connection mbox \
      --save-token assistant.token
  pdppctl mcp --token-file assistant.token`,
		RunE: func(cmd *cobra.Command, _ []string) error { return runMCP(cmd.Context(), f) },
	}
}

func runMCP(ctx context.Context, f *cmdutil.Factory) error {
	if token, err := f.Token(); err != nil {
		return err
	} else if token == "" {
		return api.Errorf(api.CodeAuthentication, "An assistant needs a grant's token, in PDPP_TOKEN or --token-file; it never gets your session.").
			Next("pdppctl grants create --help")
	}
	var finding sync.Mutex
	post := func(ctx context.Context, message []byte, header http.Header) ([]byte, error) {
		// The daemon is looked for each time, since an assistant runs for days.
		finding.Lock()
		f.ForgetClient()
		c, err := f.Client(ctx)
		finding.Unlock()
		if err != nil {
			return nil, err
		}
		defer c.Close()
		answer, err := c.RelayMCP(ctx, message, header)
		return ui.CleanJSON(answer), err
	}
	// A bad token is reported now, in the host's log, and not at the first question.
	if _, err := post(ctx, []byte(`{"jsonrpc":"2.0","id":0,"method":"ping"}`), nil); err != nil {
		return err
	}
	if f.IO.InIsTerminal() {
		f.IO.Err.Sayf("The token works. Waiting for MCP messages on stdin; Ctrl-C ends it.")
	}
	return mcpbridge.Run(ctx, f.IO.In, f.IO.Out, post)
}
