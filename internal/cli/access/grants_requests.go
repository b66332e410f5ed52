package access

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newGrantsRequestsCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "requests",
		Short: "List the apps that wait for your decision",
		Long: `List the apps that have asked to read your data, oldest first. An app chooses
its own name, so compare the code with the one on the page that it opened.`,
		Example: `  pdppctl grants requests
  pdppctl grants requests --jq '.data[] | .request_id, .revision'`,
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			return cmdutil.Listing[api.GrantRequest]{
				Pages: cmdutil.Everything,
				Fetch: func(api.Page) (api.List[api.GrantRequest], error) { return c.GrantRequests(ctx) },
				Columns: []ui.Column{
					{Header: "ID"}, {Header: "CODE"}, {Header: "APP (UNVERIFIED)", Flex: true}, {Header: "ASKS FOR", Flex: true}, {Header: "ASKED", Optional: true},
				},
				Row: func(_ *ui.Writer, request api.GrantRequest) []any {
					var sources []string
					for _, ask := range request.Asks {
						sources = append(sources, ask.ConnectorKey)
					}
					return []any{request.RequestID, request.UserCode, appName(request.Client), cmp.Or(strings.Join(sources, ", "), "what you choose"), ui.Ago(request.RequestedAt)}
				},
				Empty: `No app is waiting. An app needs only the URL that "pdppctl daemon status" shows.`,
			}.Print(f)
		}),
	}
}

func newGrantsDenyCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "deny REQUEST",
		Short:             "Turn away an app that asks to read",
		Example:           "  pdppctl grants deny ask_4t7xw2mq",
		ValidArgsFunction: f.CompleteArgs(requestIDs),
		RunE:              cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).DenyGrantRequest, printGrantDecision))),
	}
}

func requestIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.GrantRequests(ctx)
	return cmdutil.Suggestions(list.Data, func(request api.GrantRequest) (string, string) { return request.RequestID, appName(request.Client) })
}

func appName(app api.RequestingClient) string { return cmp.Or(app.Name, app.ClientID) }

func printGrantDecision(w *ui.Writer, decision api.GrantDecision) {
	w.Field("outcome", w.Good(decision.Status))
	w.Field("request_id", decision.RequestID)
	w.Field("client", appName(decision.Client))
	for _, grant := range decision.Grants {
		w.Field("grant_id", grant.GrantID)
	}
}

// printAsker says who asks, and all that is only their word.
func printAsker(w *ui.Writer, request api.GrantRequest) {
	app := request.Client
	w.Printf("%s\n", w.Bold("An app asks to read your data"))
	if app.Name == "" {
		w.Item("App", "%s (%s: it gave no name)", app.ClientID, w.Warn("unverified"))
	} else {
		w.Item("App", "%s (%s: it chose this name)", app.Name, w.Warn("unverified"))
	}
	w.Item("Code", "%s; go on only if the app, or the page that it opened, shows this too", w.Bold(request.UserCode))
	for _, link := range [][2]string{{"Answer to", app.RedirectURI}, {"Website", app.URI}, {"Privacy", app.PolicyURI}, {"Terms", app.TermsURI}} {
		if link[1] != "" {
			w.Item(link[0], "%s", link[1])
		}
		if link[1] == app.RedirectURI && app.PrivateScheme != "" {
			w.Item("", "That is no website, but whichever program on this computer opens %s: links.", app.PrivateScheme)
		}
	}
	for _, ask := range request.Asks {
		w.Printf("\n%s\n", w.Bold("Declared for "+ask.SourceName+", and not enforced"))
		w.Item("Purpose", "%s", ask.Statements[0])
		if ask.PurposeDescription != "" {
			w.Item("", "In its words: %s", ask.PurposeDescription)
		}
		w.Item("Keeps", "%s", strings.Join(ask.Statements[1:], " "))
		if len(ask.Claims) > 0 {
			w.Printf("\n%s (%s)\n", w.Bold(`"`+appName(app)+`" says`), w.Warn("unverified"))
		}
		for _, claim := range ask.Claims {
			w.Item(">", "%s", claim)
		}
	}
	w.Printf("\n")
}

// printReview says what a choice would give: first in the manifest's words, then exactly.
func printReview(w *ui.Writer, request api.GrantRequest) {
	w.Printf("%s\n", w.Bold("The data"))
	for _, offer := range request.Offers {
		for _, stream := range offer.Streams {
			if chosenStream(request.Choice, offer, stream.Name) != nil {
				w.Entry(offer.DisplayName+": "+stream.Name, strings.TrimSpace(stream.Label+" "+stream.Detail))
			}
		}
	}
	for _, summary := range request.Grants {
		w.Printf("\n%s\n", w.Bold("What it will see (enforced)"))
		summary.Grant.PurposeCode, summary.Grant.PurposeDescription, summary.Grant.Retention = "", "", nil // printAsker has them
		printGrantTerms(w, summary)
	}
	w.Printf("\n")
	for _, warning := range request.Warnings {
		w.Sayf("%s\n", w.Warn(warning))
	}
}

func chosenStream(choice api.GrantChoice, offer api.GrantOffer, name string) *api.StreamRequest {
	for _, pick := range choice.Picks {
		for _, stream := range pick.Streams {
			if pick.Ask == offer.Ask && pick.ConnectionID == offer.ConnectionID && stream.Name == name {
				return &stream
			}
		}
	}
	return nil
}
