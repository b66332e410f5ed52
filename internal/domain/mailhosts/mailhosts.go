// Package mailhosts knows where the common mail providers serve IMAP, and how
// they sign in. All of them use implicit TLS on port 993.
package mailhosts

import (
	"net"
	"net/url"
	"slices"
	"strings"
)

// Provider is one mail service.
type Provider struct {
	Name string
	// Hosts are its IMAP servers, the usual one first.
	Hosts   []string
	Domains []string
	// OAuth is nil unless anyone may register a client for its mail.
	OAuth *OAuth
}

// OAuth is how a provider signs in for IMAP.
type OAuth struct {
	AuthorizeURL, TokenURL, RevokeURL, ManageURL string
	Scopes                                       []string
	// Only means that the provider takes no password.
	Only bool
	// Localhost means that a callback is registered by that name, not as 127.0.0.1.
	Localhost bool
}

// ConnectorKey is that of the connector whose settings this package reads.
const ConnectorKey = "imap"

// The names of the providers that sign in with OAuth.
const (
	Google    = "google"
	Microsoft = "microsoft"
)

var providers = []Provider{
	{Google, []string{"imap.gmail.com", "imap.googlemail.com"}, []string{"gmail.com", "googlemail.com"}, &OAuth{
		AuthorizeURL: "https://accounts.google.com/o/oauth2/v2/auth",
		TokenURL:     "https://oauth2.googleapis.com/token",
		RevokeURL:    "https://oauth2.googleapis.com/revoke",
		ManageURL:    "https://myaccount.google.com/connections",
		// openid names the account, so that revoking one is not taken to end another.
		Scopes: []string{"https://mail.google.com/", "openid"},
	}},
	{Microsoft, []string{"outlook.office365.com", "outlook.office.com", "imap-mail.outlook.com"}, []string{
		"outlook.com", "outlook.de", "outlook.es", "outlook.fr", "outlook.it", "msn.com", "onmicrosoft.com",
		"hotmail.com", "hotmail.co.uk", "hotmail.de", "hotmail.es", "hotmail.fr", "hotmail.it",
		"live.com", "live.ca", "live.co.uk", "live.de", "live.fr", "live.it", "live.nl",
	}, &OAuth{
		AuthorizeURL: "https://login.microsoftonline.com/common/oauth2/v2.0/authorize",
		TokenURL:     "https://login.microsoftonline.com/common/oauth2/v2.0/token",
		ManageURL:    "https://account.live.com/consent/Manage",
		Scopes:       []string{"https://outlook.office.com/IMAP.AccessAsUser.All", "offline_access"},
		Only:         true, Localhost: true,
	}},
	{"126.com", []string{"imap.126.com"}, []string{"126.com"}, nil},
	{"163.com", []string{"imap.163.com"}, []string{"163.com"}, nil},
	{"aol", []string{"imap.aol.com", "export.imap.aol.com"}, []string{"aol.com", "aim.com"}, nil},
	{"fastmail", []string{"imap.fastmail.com"}, []string{"fastmail.com", "fastmail.fm"}, nil},
	{"gmx", []string{"imap.gmx.net"}, []string{"gmx.net", "gmx.de", "gmx.at", "gmx.ch"}, nil},
	{"gmx.com", []string{"imap.gmx.com"}, []string{"gmx.com"}, nil},
	{"icloud", []string{"imap.mail.me.com"}, []string{"icloud.com", "me.com", "mac.com"}, nil},
	{"mailbox.org", []string{"imap.mailbox.org"}, []string{"mailbox.org"}, nil},
	{"posteo", []string{"posteo.de"}, []string{"posteo.de", "posteo.net"}, nil},
	{"web.de", []string{"imap.web.de"}, []string{"web.de"}, nil},
	{"yahoo", []string{"imap.mail.yahoo.com", "export.imap.mail.yahoo.com"}, []string{
		"yahoo.com", "yahoo.ca", "yahoo.co.uk", "yahoo.com.au", "yahoo.de", "yahoo.es", "yahoo.fr", "yahoo.it", "ymail.com", "rocketmail.com",
	}, nil},
	{"yandex", []string{"imap.yandex.com", "imap.yandex.ru"}, []string{"yandex.com", "yandex.ru"}, nil},
	{"yeah.net", []string{"imap.yeah.net"}, []string{"yeah.net"}, nil},
	{"zoho", []string{"imap.zoho.com", "imappro.zoho.com"}, []string{"zoho.com", "zohomail.com"}, nil},
	{"zoho.com.au", []string{"imap.zoho.com.au", "imappro.zoho.com.au"}, []string{"zohomail.com.au"}, nil},
	{"zoho.eu", []string{"imap.zoho.eu", "imappro.zoho.eu"}, []string{"zoho.eu", "zohomail.eu"}, nil},
	{"zoho.in", []string{"imap.zoho.in", "imappro.zoho.in"}, []string{"zohomail.in"}, nil},
}

func find(match func(Provider) bool) (Provider, bool) {
	if i := slices.IndexFunc(providers, match); i >= 0 {
		return providers[i], true
	}
	return Provider{}, false
}

// Names lists the providers.
func Names() []string {
	names := make([]string, len(providers))
	for i, p := range providers {
		names[i] = p.Name
	}
	return names
}

// Named returns the provider of that name or mail domain, so that "gmail" and
// "outlook.com" work too.
func Named(name string) (Provider, bool) {
	name = strings.ToLower(strings.TrimSpace(name))
	return find(func(p Provider) bool {
		return p.Name == name || slices.Contains(p.Domains, name) || slices.Contains(p.Domains, name+".com")
	})
}

// ForAddress returns the provider of a mail address.
func ForAddress(address string) (Provider, bool) {
	at := strings.LastIndexByte(address, '@')
	domain := strings.ToLower(strings.TrimSpace(address[at+1:]))
	if strings.HasSuffix(domain, ".onmicrosoft.com") {
		domain = "onmicrosoft.com"
	}
	return find(func(p Provider) bool { return at > 0 && slices.Contains(p.Domains, domain) })
}

// ForHost returns the provider of an IMAP server, given with or without its port.
func ForHost(host string) (Provider, bool) {
	host = strings.ToLower(strings.TrimSpace(host))
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return find(func(p Provider) bool { return slices.Contains(p.Hosts, host) })
}

// ForAccount returns the provider of an account, going by the most explicit of
// its settings provider, host and username.
func ForAccount(settings map[string]string) (Provider, bool) {
	switch {
	case settings["provider"] != "":
		return Named(settings["provider"])
	case settings["host"] != "":
		return ForHost(settings["host"])
	}
	return ForAddress(settings["username"])
}

// ForClient returns the provider of an OAuth client, by its setting provider or token_url.
func ForClient(settings map[string]string) (Provider, bool) {
	if settings["provider"] != "" {
		return Named(settings["provider"])
	}
	return ForTokenURL(settings["token_url"])
}

// Serves reports whether a client and an account, given by their settings, are of one provider.
func Serves(client, account map[string]string) bool {
	issuer, known := ForClient(client)
	provider, _ := ForAccount(account)
	return known && issuer.Name == provider.Name
}

// HostFor returns the server for one of the provider's accounts. Zoho serves
// organisations' own domains from a second one.
func (p Provider) HostFor(address string) string {
	if _, public := ForAddress(address); !public && strings.HasPrefix(p.Name, "zoho") {
		return p.Hosts[1]
	}
	return p.Hosts[0]
}

// TakesNoPassword reports whether OAuth is the only way in.
func (p Provider) TakesNoPassword() bool { return p.OAuth != nil && p.OAuth.Only }

// ForTokenURL returns the provider that issues tokens at an endpoint.
func ForTokenURL(endpoint string) (Provider, bool) {
	parsed, err := url.Parse(endpoint)
	if err != nil {
		return Provider{}, false
	}
	switch strings.ToLower(parsed.Hostname()) {
	case "oauth2.googleapis.com", "www.googleapis.com", "accounts.google.com":
		return Named(Google)
	case "login.microsoftonline.com":
		return Named(Microsoft)
	}
	return Provider{}, false
}
