package credentials

import (
	"cmp"
	"maps"

	"pdpp/internal/core/registry"
	"pdpp/internal/domain/mailhosts"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// The inputs of the mail connector, which serves many providers and so names none in its manifest.
const (
	mailProvider = "provider"
	mailHost     = "host"
	mailPassword = "password"
)

// knownAuth is what is known of a provider before an auth config's URLs are laid over it.
func knownAuth(source *registry.Connector, settings map[string]string) connector.Auth {
	provider, _ := mailhosts.ForClient(settings)
	if known := provider.OAuth; source.IsMail() && known != nil {
		return connector.Auth{AuthorizeURL: known.AuthorizeURL, TokenURL: known.TokenURL, RevokeURL: known.RevokeURL, ManageURL: known.ManageURL, Scopes: known.Scopes}
	}
	return source.Capabilities.Auth
}

func wantsLocalhost(source *registry.Connector, settings map[string]string) bool {
	provider, _ := mailhosts.ForClient(settings)
	return source != nil && source.IsMail() && provider.OAuth != nil && provider.OAuth.Localhost
}

func isGoogle(tokenURL string) bool {
	issuer, _ := mailhosts.ForTokenURL(tokenURL)
	return issuer.Name == mailhosts.Google
}

// withGoogleParams asks for the refresh token that Google otherwise gives a web
// client only at its first sign-in, or never.
func withGoogleParams(params map[string]string) map[string]string {
	all := map[string]string{"access_type": "offline", "prompt": "consent"}
	maps.Copy(all, params)
	return all
}

func checkMailClient(source *registry.Connector, settings, secrets map[string]string) error {
	switch {
	case !source.IsMail():
	case secrets[mailPassword] != "":
		return api.Invalid("secrets", "Passwords belong to each connection, not to an OAuth client.").Next("Leave it out here, and give it to \"pdppctl connections add\".")
	case cmp.Or(settings[tokenURL], knownAuth(source, settings).TokenURL) == "":
		return api.Invalid("settings", "Say whose OAuth client it is. Another provider than Google or Microsoft needs authorize_url, token_url, scopes and host.").
			Next("Add --set provider=google or --set provider=microsoft.")
	}
	return nil
}

// aimAtMailIssuer keeps Google's and Microsoft's tokens to their own servers,
// and any other token to a server that was named.
func aimAtMailIssuer(conn controldb.Connection, in SignIn, settings map[string]string) error {
	issuer, known := mailhosts.ForTokenURL(in.Client.TokenURL)
	settings[mailProvider] = issuer.Name
	if server, _ := mailhosts.ForHost(settings[mailHost]); known && settings[mailHost] != "" && server.Name != issuer.Name {
		return api.Errorf(api.CodeCredentialUnusable, "The token of %s comes from %s, and is not sent to the server that host names.", conn.ID, hostOf(in.Client.TokenURL)).
			Next("pdppctl connections set %s --set host=%s", conn.ID, issuer.Hosts[0])
	}
	return nil
}
