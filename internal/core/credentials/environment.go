package credentials

import (
	"cmp"
	"context"
	"strings"
	"time"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// signInVariable stays through refreshes and changes with each sign-in, so that
// a connector can tell when it may see more than before.
const signInVariable = "PDPP_SIGN_IN_ID"

// AddToRun puts a fresh token, and what else the manifest asks for, among a
// run's settings and secrets. It is the hook runs.Service.Credential.
func (s *Service) AddToRun(ctx context.Context, conn controldb.Connection, config *connections.Config) (renew func() (string, error), err error) {
	source, err := s.registry.Get(conn.ConnectorKey)
	if err != nil || !source.UsesOAuth() {
		return nil, err
	}
	if config.Secrets[preferredSecret(source)] != "" {
		return nil, nil // a dead OAuth token must not stop the connector
	}
	in, err := s.Fresh(ctx, conn)
	if err != nil || !in.held() {
		return nil, err
	}
	config.Settings, config.Secrets = changed(config.Settings, nil), changed(config.Secrets, nil)
	if err := aimAtIssuer(source, conn, in, config.Settings); err != nil {
		return nil, err
	}
	in.addTo(config, source.Capabilities.Auth)
	return s.renewer(ctx, conn, in), nil
}

// addTo puts a sign-in's parts under the names that a manifest gives them.
func (in SignIn) addTo(config *connections.Config, auth connector.Auth) {
	config.Secrets[connector.EnvAccessToken] = in.Token.Access
	config.Settings[signInVariable] = in.ID
	hand := func(variable, field string, secret bool) {
		value, sensitive := in.field(field)
		if variable == "" || value == "" {
			return
		}
		delete(config.Settings, variable)
		delete(config.Secrets, variable)
		if secret || sensitive {
			config.Secrets[variable] = value
		} else {
			config.Settings[variable] = value
		}
	}
	for _, names := range auth.Required {
		for _, name := range names {
			hand(name, name, false)
		}
	}
	for _, v := range auth.DeploymentConfig {
		hand(v.EnvAlias, v.Key, v.Secret && v.Key != clientID)
	}
	for _, v := range auth.ConnectionConfig {
		hand(v.EnvVar, v.Field, false)
	}
}

// field returns the part of a sign-in that a manifest names. Manifests put
// their provider's name in front, as in "shop_refresh_token".
func (in SignIn) field(name string) (value string, secret bool) {
	is := func(suffix string) bool { return strings.HasSuffix(strings.ToLower(name), suffix) }
	switch {
	case is("access_token"):
		return in.Token.Access, true
	case is("refresh_token"):
		return in.Token.Refresh, true
	case is(clientSecret):
		return in.Client.Secret, true
	case in.Values[name] != "":
		return in.Values[name], false
	case is(clientID):
		return in.Client.ID, false
	case is(redirectURI):
		return in.Client.RedirectURI, false
	case is("token_type"):
		return in.Token.Type, false
	case is("expires_at") && !in.Token.ExpiresAt.IsZero():
		return in.Token.ExpiresAt.Format(time.RFC3339), false
	case is("scope") || is("scopes"):
		return cmp.Or(in.Token.Scope, strings.Join(in.Client.Scopes, " ")), false
	}
	return "", false
}

func revokesAsGitHub(source *registry.Connector) bool {
	return source.Capabilities.Auth.Revocation == oauth.GitHub
}

// preferredSecret names the secret that a connector uses in place of a token, if any.
func preferredSecret(source *registry.Connector) string {
	switch {
	case revokesAsGitHub(source):
		return gitHubToken
	case source.IsMail():
		return mailPassword
	}
	return ""
}

// aimAtIssuer keeps the token of a company's own server from going to
// github.com, where the connector turns when it is given no address.
func aimAtIssuer(source *registry.Connector, conn controldb.Connection, in SignIn, settings map[string]string) error {
	_, aimable := source.Input(gitHubRoot)
	switch {
	case source.IsMail():
		return aimAtMailIssuer(conn, in, settings)
	case !aimable || !revokesAsGitHub(source) || settings[gitHubRoot] != "" || in.Client.TokenURL == source.Capabilities.Auth.TokenURL:
	case in.Client.Revocation == oauth.GitHub && in.Client.RevokeURL != "":
		settings[gitHubRoot] = in.Client.RevokeURL
	default:
		return api.Errorf(api.CodeCredentialUnusable, "The token of %s comes from %s, and is sent nowhere until base_url names that server's API.", conn.ID, hostOf(in.Client.TokenURL)).
			Next("pdppctl connections set %s --set base_url=URL", conn.ID)
	}
	return nil
}
