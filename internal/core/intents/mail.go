package intents

import (
	"slices"

	"pdpp/internal/core/registry"
	"pdpp/internal/domain/mailhosts"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// usesOAuth reports whether a new connection is to sign in through the browser.
// Naming an auth config with no client chooses the connector's other way in.
func usesOAuth(source *registry.Connector, config controldb.AuthConfig, req api.NewConnection) bool {
	if source.IsMail() {
		provider, _ := mailhosts.ForAccount(req.Settings)
		return config.IsOAuth() || config.ID == "" && len(req.Secrets) == 0 && provider.TakesNoPassword()
	}
	return source.UsesOAuth() && (config.ID == "" || config.IsOAuth() || source.OAuthOnly())
}

// fitting keeps the OAuth clients that could sign an account in. A mail account
// needs one of its own provider, and none if it comes with a password.
func fitting(source *registry.Connector, clients []controldb.AuthConfig, req api.NewConnection) []controldb.AuthConfig {
	return slices.DeleteFunc(clients, func(client controldb.AuthConfig) bool {
		return source.IsMail() && (len(req.Secrets) > 0 || !mailhosts.Serves(client.Settings, req.Settings))
	})
}

func (in *intent) needMailClient(reason string) {
	provider := "NAME"
	if known, _ := mailhosts.ForAccount(in.request.Settings); known.OAuth != nil {
		provider = known.Name
		if known.TakesNoPassword() {
			reason = "This provider takes no password. " + reason
		}
	}
	in.block(reason, "pdppctl auth-configs create imap --name "+provider+" --set provider="+provider+" --set client_id=ID")
}
