package teams

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newAuthConfigsCreateCmd(f *cmdutil.Factory) *cobra.Command {
	var (
		request api.NewAuthConfig
		values  cmdutil.ValueFlags
	)
	cmd := &cobra.Command{
		Use:   "create CONNECTOR",
		Short: "Store a way to sign in to a connector",
		Long: `Store an OAuth client that you have registered with a provider. Register the
redirect_uri that this command prints as its callback.

Settings: client_id, authorize_url, token_url, revoke_url, userinfo_url,
manage_url, redirect_uri, scopes, authorization_params, revocation,
revoke_ends. Secret: client_secret. A connector that knows its provider needs no
URLs, nor does imap with provider=google or provider=microsoft.

Without any of them, an auth config only groups connections, so that they can
be revoked together.`,
		Example: `  pdppctl auth-configs create github --name my-app --set client_id=Iv1.8a61 \
      --secret client_secret=env:CLIENT_SECRET
  pdppctl auth-configs create imap --name outlook --set provider=microsoft \
      --set client_id=ID
  pdppctl auth-configs create shop --name shop-app --set client_id=pdpp \
      --set authorize_url=https://shop.example/authorize \
      --set token_url=https://shop.example/token \
      --set revoke_url=https://shop.example/revoke`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectorKeys),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.ConnectorID = args[0]
			return runAuthConfigsCreate(cmd.Context(), f, request, &values)
		},
	}
	values.AddFlags(cmd)
	cmd.Flags().StringVar(&request.Name, "name", "", "Call it `NAME`, if not after the connector")
	f.AddCompletedFlag(cmd, &request.Project, "project", "Put it in this `PROJECT`, by id or name", cmdutil.ProjectNames)
	return cmd
}

// oauthClientInputs are asked for on a terminal when there is no client_id.
var oauthClientInputs = []api.ConnectorInput{
	{Name: "client_id", Label: "Client id", Required: true},
	{Name: "client_secret", Label: "Client secret", Description: "Leave it empty for a public client", Secret: true},
}

func runAuthConfigsCreate(ctx context.Context, f *cmdutil.Factory, request api.NewAuthConfig, values *cmdutil.ValueFlags) (err error) {
	if request.Settings, request.Secrets, err = resolveClientValues(values); err != nil {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	connector, err := c.Connector(ctx, request.ConnectorID)
	if err != nil {
		return err
	}
	request.Name = cmp.Or(request.Name, connector.ConnectorKey)
	onlyGroups := cmdutil.IsMail(connector) && len(request.Settings) == 0
	if connector.AuthKind == string(api.AuthOAuth) && !onlyGroups && request.Settings["client_id"] == "" && f.IO.CanPrompt() {
		if err := askForClient(ctx, f.IO, request); err != nil {
			return err
		}
	}
	config, err := c.CreateAuthConfig(ctx, request)
	if err != nil {
		return err
	}
	return f.Print(config, func(w *ui.Writer) {
		w.Field("outcome", w.Good("created"))
		printAuthConfig(w, config)
		if config.RedirectURI != "" {
			w.Sayf("Register the redirect_uri with the provider as the client's callback.")
		}
		w.Next("pdppctl connections add %s --auth-config %s", config.ConnectorKey, config.AuthConfigID)
	})
}

func resolveClientValues(values *cmdutil.ValueFlags) (settings, secrets map[string]string, err error) {
	if settings, secrets, err = values.Resolve(); err != nil {
		return nil, nil, err
	}
	return settings, secrets, cmdutil.Inputs{Declared: oauthClientInputs, Settings: settings, Secrets: secrets}.Check()
}

func askForClient(ctx context.Context, streams *ui.Streams, request api.NewAuthConfig) (err error) {
	for _, input := range oauthClientInputs {
		values := request.Settings
		if input.Secret {
			values = request.Secrets
		}
		if values[input.Name] == "" {
			if values[input.Name], err = streams.Ask(ctx, cmdutil.QuestionFor(input)); err != nil {
				return err
			}
			values[input.Name] = strings.TrimSpace(values[input.Name])
		}
	}
	return nil
}
