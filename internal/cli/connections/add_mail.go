package connections

import (
	"context"
	"slices"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/domain/mailhosts"
	"pdpp/pkg/api"
)

// askForMailAccount asks for the address, and then for the server if the
// address does not tell it. How to sign in depends on both.
func askForMailAccount(ctx context.Context, f *cmdutil.Factory, in cmdutil.Inputs, request api.NewConnection) error {
	ask := func(name string) error {
		one := in
		one.Declared = slices.DeleteFunc(slices.Clone(in.Declared), func(input api.ConnectorInput) bool { return input.Name != name })
		for i := range one.Declared {
			one.Declared[i].Required = true
		}
		return one.AskForMissing(ctx, f.IO)
	}
	if err := ask("username"); err != nil {
		return err
	}
	if _, known := mailhosts.ForAccount(in.Settings); known || request.AuthConfigID != "" {
		return nil
	}
	return ask("host")
}

// mailSignsIn reports whether an account that comes without a password is to use OAuth.
func mailSignsIn(account map[string]string, configs []api.AuthConfig) bool {
	provider, _ := mailhosts.ForAccount(account)
	return provider.TakesNoPassword() || slices.ContainsFunc(configs, func(config api.AuthConfig) bool {
		return config.Kind == api.AuthOAuth && mailhosts.Serves(config.Settings, account)
	})
}
