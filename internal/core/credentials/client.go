package credentials

import (
	"cmp"
	"maps"
	"net"
	"net/url"
	"slices"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// The names that describe an OAuth client.
const (
	clientID     = "client_id"
	clientSecret = "client_secret"
	authorizeURL = "authorize_url"
	tokenURL     = "token_url"
	revokeURL    = "revoke_url"
	userinfoURL  = "userinfo_url"
	manageURL    = "manage_url"
	redirectURI  = "redirect_uri"
	scopes       = "scopes"
	revocation   = "revocation"
	revokeEnds   = "revoke_ends"
	extraParams  = "authorization_params"
)

var clientSettings = []string{clientID, authorizeURL, tokenURL, revokeURL, userinfoURL, manageURL, redirectURI, scopes, revocation, revokeEnds, extraParams}

// The inputs of a connector whose provider revokes as GitHub does.
const (
	gitHubRoot  = "base_url"
	gitHubToken = "token"
)

// clientOf lays an auth config's settings over what the manifest knows.
func (s *Service) clientOf(source *registry.Connector, settings, secrets map[string]string) oauth.Client {
	known := knownAuth(source, settings)
	if own := settings[tokenURL]; own != "" && own != known.TokenURL {
		// Another server's tokens must never reach the manifest's.
		known = connector.Auth{Scopes: known.Scopes, AuthorizeParams: known.AuthorizeParams, Revocation: known.Revocation}
	}
	c := oauth.Client{
		ID: settings[clientID], Secret: secrets[clientSecret], Scopes: known.Scopes, Params: known.AuthorizeParams,
		AuthorizeURL: cmp.Or(settings[authorizeURL], known.AuthorizeURL), TokenURL: cmp.Or(settings[tokenURL], known.TokenURL),
		RevokeURL: cmp.Or(settings[revokeURL], known.RevokeURL), UserinfoURL: cmp.Or(settings[userinfoURL], known.UserinfoURL),
		ManageURL: cmp.Or(settings[manageURL], known.ManageURL), RedirectURI: s.redirectURI(source, settings),
	}
	if isGoogle(c.TokenURL) {
		c.Params = withGoogleParams(c.Params)
	}
	if own, _ := url.ParseQuery(settings[extraParams]); len(own) > 0 {
		given := map[string]string{}
		for name := range own {
			given[name] = own.Get(name)
		}
		c.Params = changed(c.Params, given)
	}
	if list := settings[scopes]; list != "" {
		c.Scopes = strings.Fields(strings.ReplaceAll(list, ",", " "))
	}
	if own := settings[revokeURL]; own != "" && !isAPIRoot(own) {
		known.Revocation = oauth.RFC7009
	}
	if c.Revocation = cmp.Or(settings[revocation], known.Revocation, oauth.RFC7009); c.Revocation == oauth.GitHub {
		c.RevokeURL = cmp.Or(settings[revokeURL], settings[gitHubRoot], known.RevokeURL)
		if c.UserinfoURL == "" && c.RevokeURL != "" {
			c.UserinfoURL = oauth.GitHubUserURL(c.RevokeURL)
		}
	}
	c.RevokesAlone = settings[revokeEnds] == "token" || settings[revokeEnds] == "" && c.Revocation == oauth.GitHub
	c.RevokesAccount = settings[revokeEnds] == "account"
	return c
}

func (s *Service) redirectURI(source *registry.Connector, settings map[string]string) string {
	origin, err := url.Parse(s.origin)
	if s.origin == "" || err != nil {
		return ""
	}
	if wantsLocalhost(source, settings) {
		origin.Host = net.JoinHostPort("localhost", origin.Port())
	}
	return cmp.Or(settings[redirectURI], origin.String()+CallbackPath)
}

// isAPIRoot tells GitHub's kind of revoke_url from an RFC 7009 endpoint.
func isAPIRoot(address string) bool {
	parsed, err := url.Parse(strings.TrimRight(address, "/"))
	return err == nil && (parsed.Path == "" || strings.HasSuffix(parsed.Path, "/api/v3"))
}

// checkClient refuses values that could not sign in, or not safely.
func (s *Service) checkClient(source *registry.Connector, settings, secrets map[string]string) error {
	return cmp.Or(checkMailClient(source, settings, secrets), checkNames(source, settings, secrets), s.checkEndpoints(source, settings, secrets))
}

func (s *Service) checkEndpoints(source *registry.Connector, settings, secrets map[string]string) error {
	c := s.clientOf(source, settings, secrets)
	for _, need := range [][2]string{{clientID, c.ID}, {tokenURL, c.TokenURL}, {authorizeURL, c.AuthorizeURL}} {
		if need[1] == "" {
			return api.Invalid("settings", "The OAuth client needs its %s.", need[0]).Next("Add --set %s=VALUE.", need[0])
		}
	}
	if own, known := settings[authorizeURL], knownAuth(source, settings).AuthorizeURL; own != "" && known != "" && settings[tokenURL] == "" && hostOf(own) != hostOf(known) {
		return api.Invalid("settings", "authorize_url names another server than the connector's, so its token_url is needed too.").Next("Add --set token_url=VALUE.")
	}
	for _, given := range [][2]string{
		{authorizeURL, c.AuthorizeURL}, {tokenURL, c.TokenURL}, {revokeURL, c.RevokeURL}, {userinfoURL, c.UserinfoURL}, {manageURL, c.ManageURL},
	} {
		if given[1] != "" && !safeEndpoint(given[1]) {
			return api.Invalid("settings", "%s must be an https:// address, or http:// on this machine, with no user name or fragment.", given[0])
		}
	}
	params, malformed := url.ParseQuery(settings[extraParams])
	switch ends := settings[revokeEnds]; {
	case malformed != nil || len(params) > 0 && (!strings.Contains(settings[extraParams], "=") || strings.Contains(settings[extraParams], " ")):
		return api.Invalid("settings", "authorization_params is written as a query, such as access_type=offline&prompt=consent.")
	case slices.ContainsFunc(oauth.OwnParams, params.Has):
		return api.Invalid("settings", "authorization_params cannot replace %s.", strings.Join(oauth.OwnParams, ", "))
	case settings[redirectURI] != "" && !isCallback(settings[redirectURI]):
		return api.Invalid("settings", "redirect_uri must lead to this daemon, as http://localhost:PORT%s does.", CallbackPath)
	case c.Revocation != oauth.RFC7009 && c.Revocation != oauth.GitHub:
		return api.Invalid("settings", "revocation must be %s or %s.", oauth.RFC7009, oauth.GitHub)
	case !slices.Contains([]string{"", "token", "grant", "account"}, ends):
		return api.Invalid("settings", "revoke_ends must be token, grant or account.")
	}
	return nil
}

func checkNames(source *registry.Connector, settings, secrets map[string]string) error {
	settingNames, secretNames := append(slices.Clone(clientSettings), sharedSettings(source)...), []string{clientSecret}
	for _, v := range source.Capabilities.Auth.DeploymentConfig {
		switch {
		case slices.Contains(settingNames, v.Key) || slices.Contains(secretNames, v.Key):
		case v.Secret:
			secretNames = append(secretNames, v.Key)
		default:
			settingNames = append(settingNames, v.Key)
		}
	}
	for name := range settings {
		if slices.Contains(secretNames, name) {
			return api.Invalid("settings", "%s is a secret, and settings are stored in the clear.", name).Next("Give it as --secret %s=env:VAR.", name)
		}
	}
	return cmp.Or(checkValues("settings", settings, settingNames), checkValues("secrets", secrets, secretNames))
}

func checkValues(param string, values map[string]string, allowed []string) error {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		switch value := values[name]; {
		case !slices.Contains(allowed, name):
			return api.Invalid(param, "An auth config's %s are %s; %s is not among them.", param, strings.Join(allowed, ", "), mention(name))
		case len(value) > connections.MaxInputBytes || strings.ContainsFunc(value, func(r rune) bool { return r < ' ' }):
			return api.Invalid(param, "The value of %s must be one line of at most %d KiB.", name, connections.MaxInputBytes>>10)
		}
	}
	return nil
}

// mention does not repeat what could be a secret in the wrong place.
func mention(name string) string {
	return cmp.Or(oauth.ErrorCode(name), "one of those given")
}

// sharedSettings are the connector's own settings that an auth config may give
// to its connections, such as the address of a company's server. A built-in
// connector's required ones name the account, and so stay in its connection.
func sharedSettings(source *registry.Connector) (names []string) {
	for _, in := range source.Setup.Settings {
		if !in.Secret && !in.Path && (!source.BuiltIn || !in.Required) {
			names = append(names, in.Name)
		}
	}
	return names
}

// SharedSettings returns the settings that an auth config gives to new connections.
func SharedSettings(source *registry.Connector, config controldb.AuthConfig) map[string]string {
	shared := map[string]string{}
	for _, name := range sharedSettings(source) {
		if value := config.Settings[name]; value != "" {
			shared[name] = value
		}
	}
	return shared
}

// safeEndpoint reports whether a token could be sent to address unobserved.
func safeEndpoint(address string) bool {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Hostname() == "" || parsed.User != nil || parsed.Fragment != "" {
		return false
	}
	return parsed.Scheme == "https" || parsed.Scheme == "http" && onThisMachine(parsed)
}

func isCallback(address string) bool {
	parsed, err := url.Parse(address)
	return err == nil && safeEndpoint(address) && onThisMachine(parsed) && parsed.Path == CallbackPath && parsed.RawQuery == ""
}

func onThisMachine(address *url.URL) bool {
	return address.Hostname() == "localhost" || net.ParseIP(address.Hostname()).IsLoopback()
}

func hostOf(address string) string {
	parsed, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return parsed.Host
}
