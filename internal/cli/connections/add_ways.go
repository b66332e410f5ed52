package connections

import (
	"context"
	"maps"
	"slices"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// signsIn reports whether an add goes through OAuth: it names such an auth
// config or, giving no secret, could only mean one.
func signsIn(ctx context.Context, c *client.Client, connector api.Connector, request api.NewConnection) (bool, error) {
	switch {
	case connector.AuthKind != string(api.AuthOAuth):
		return false, nil
	case request.AuthConfigID != "":
		config, err := c.AuthConfig(ctx, request.AuthConfigID)
		return config.Kind == api.AuthOAuth, err
	case len(request.Secrets) > 0:
		return false, nil
	}
	list, err := c.AuthConfigs(ctx, api.AuthConfigFilter{ConnectorID: connector.ConnectorKey, Project: request.Project})
	if cmdutil.IsMail(connector) {
		return mailSignsIn(request.Settings, list.Data), err
	}
	return slices.ContainsFunc(list.Data, func(config api.AuthConfig) bool { return config.Kind == api.AuthOAuth }), err
}

// addBySigningIn makes the connection through an intent. With --no-wait it
// prints that instead, and returns no connection.
func addBySigningIn(ctx context.Context, f *cmdutil.Factory, c *client.Client, opts *addOptions) (api.Connection, error) {
	intent, err := c.CreateIntent(ctx, api.NewIntent{NewConnection: opts.request})
	if err != nil {
		return api.Connection{}, err
	}
	if opts.noWait {
		return api.Connection{}, printPendingSignIn(f, intent)
	}
	if intent, err = awaitSignIn(ctx, f, c, intent, opts.noBrowser); err != nil {
		return api.Connection{}, err
	}
	return c.Connection(context.WithoutCancel(ctx), intent.ConnectionID)
}

// takeUpIntent starts an add from what an intent holds. Its settings are shown,
// since someone else chose them and they decide where a secret goes.
func takeUpIntent(ctx context.Context, f *cmdutil.Factory, c *client.Client, opts *addOptions) (held api.Intent, err error) {
	if held, err = c.Intent(ctx, opts.intentID); err != nil {
		return held, err
	}
	if held.Status != api.IntentPending || held.NextStep.Kind == api.StepOpenURL || held.NextStep.Kind == api.StepEnrollCollector {
		return held, api.Errorf(api.CodeInvalidState, "The intent %s is not waiting for this command.", held.IntentID).Next("pdppctl intents show %s", held.IntentID)
	}
	if opts.request.ConnectorID == "" {
		opts.request.ConnectorID = held.ConnectorKey
	}
	maps.DeleteFunc(held.Settings, func(name, _ string) bool {
		_, replaced := opts.request.Settings[name]
		return replaced || opts.request.Secrets[name] != ""
	})
	if len(held.Settings) > 0 {
		f.IO.Err.Sayf("The intent supplies these; --set replaces one.")
		cmdutil.PrintSettings(f.IO.Err, api.Connection{Settings: held.Settings})
	}
	return held, nil
}

// stillNeeded returns the inputs to ask for on a terminal.
func stillNeeded(connector api.Connector, held api.Intent) []api.ConnectorInput {
	supplied := cmdutil.Inputs{Settings: held.Settings, Secrets: map[string]string{}}
	for _, name := range held.SecretNames {
		supplied.Secrets[name] = name
	}
	needed := slices.DeleteFunc(slices.Clone(connector.Inputs), supplied.Has)
	for i, input := range needed {
		// A built-in connector's secret is optional only because of OAuth, which is not in use here.
		needed[i].Required = input.Required || input.Secret && connector.BuiltIn && connector.AuthKind == string(api.AuthOAuth)
	}
	return needed
}

// keptAfter adds to a first run's failure that the connection stays.
func keptAfter(id string, cause error) error {
	problem := asProblem(cause)
	problem.Message += "\nThe connection " + id + " was kept, so that you need not sign in again."
	problem.ConnectionID, problem.NextStep = id, "pdppctl connections diagnose "+id
	return problem
}
