package access

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newTokensApproveCmd(f *cmdutil.Factory) *cobra.Command {
	var code string
	var project string
	var expires cmdutil.DurationFlag
	var yes bool
	cmd := &cobra.Command{
		Use:   "approve CODE",
		Short: "Give a token to the agent that showed you a code",
		Long: `Approve an agent's request for an owner token. It shows who is asking first,
and on a terminal waits for your yes. The token goes to the agent, never through
you, and lasts a year unless --expires says otherwise.

An agent chooses its own name. Approve only a code that your own agent has just
shown you.`,
		Example: `  pdppctl tokens approve 4F9A2C
  pdppctl tokens approve 4F9A2C --project work --expires 30d`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			code = args[0]
			request, err := c.TokenRequest(ctx, code)
			if err != nil {
				return err
			}
			limits := api.Approval{Project: project, ExpiresInSeconds: expires.Seconds()}
			previewTokenRequest(f.IO.Err, request, limits)
			if !yes && f.IO.CanPrompt() {
				sure, err := f.IO.Confirm(ctx, "Give this agent a token?", false)
				if err != nil {
					return err
				}
				if !sure {
					return ui.ErrCancelled
				}
			}
			if request, err = c.ApproveTokenRequest(ctx, code, limits); err != nil {
				return err
			}
			return f.Print(request, func(w *ui.Writer) {
				printDecision(w, w.Good(request.Status), request)
				w.Field("project_id", request.ProjectID)
				w.Sayf("The agent gets its token when it next asks.")
				w.Next("pdppctl tokens list")
			})
		})),
	}
	cmd.Flags().StringVar(&project, "project", "", "Limit it to this `PROJECT`, by id or name")
	cmd.Flags().Var(&expires, "expires", "End it after `DURATION`, such as 12h or 30d")
	cmd.Flags().BoolVar(&yes, "yes", false, "Do not ask")
	return cmd
}

func previewTokenRequest(w *ui.Writer, request api.TokenRequest, limits api.Approval) {
	reach := "the org " + request.OrgName
	if limits.Project != "" {
		reach = "the project " + limits.Project
	}
	lifetime := time.Duration(cmp.Or(limits.ExpiresInSeconds, request.TokenLifetimeSeconds)) * time.Second
	w.Printf("%s\n", w.Bold("An agent asks for an owner token"))
	w.Item("Name", "%s (its own claim)", request.ClientName)
	w.Item("Client", "%s, asked %s with code %s", request.ClientID, ui.Ago(request.RequestedAt), request.UserCode)
	w.Item("Can", "read all records in %s, and add, revoke and delete its connections", reach)
	w.Item("For", "%s, or until you revoke it", ui.Duration(lifetime))
	w.Printf("\n")
}

func printDecision(w *ui.Writer, outcome ui.Styled, request api.TokenRequest) {
	w.Field("outcome", outcome)
	w.Field("client_id", request.ClientID)
	w.Field("client_name", request.ClientName)
}
