package auth

import (
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"pdpp/internal/store/controldb"
)

// mayRedirectTo reports whether a code may be sent to a URI.
func mayRedirectTo(uri string) bool { return webRedirect(uri) != nil || PrivateScheme(uri) != "" }

// webRedirect returns nil unless text is an https or loopback URL that a code may be sent to.
func webRedirect(text string) *url.URL {
	u, err := url.Parse(WebLink(text))
	if err != nil || u.User != nil || strings.Contains(text, "#") || !plainHost(u.Hostname()) || u.Scheme == "http" && !Loopback(u.Hostname()) {
		return nil
	}
	return u
}

// plainHost refuses the spellings that a browser would rewrite, such as 127.1, so
// that the host which is checked and shown is the host which is visited.
func plainHost(host string) bool {
	if addr, err := netip.ParseAddr(host); err == nil {
		return addr.String() == host && addr.Zone() == "" && !addr.Is4In6()
	}
	host = strings.ToLower(host)
	last := host[strings.LastIndex(host, ".")+1:]
	return last != "" && last[0] >= 'a' && strings.Trim(host, "abcdefghijklmnopqrstuvwxyz0123456789.-") == ""
}

// Loopback reports whether a host, without its port, is this machine.
func Loopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}

// MayReturnTo reports whether a client registered a redirect URI. On loopback
// the port may differ, since a native app takes whichever is free (RFC 8252).
func MayReturnTo(client controldb.AgentClient, uri string) bool {
	if PrivateScheme(uri) != "" {
		return slices.Contains(client.RedirectURIs, uri)
	}
	asked := webRedirect(uri)
	return asked != nil && slices.ContainsFunc(client.RedirectURIs, func(registered string) bool {
		known := webRedirect(registered)
		if known == nil || !Loopback(known.Hostname()) || known.Hostname() != asked.Hostname() {
			return registered == uri
		}
		return strings.Replace(registered, known.Host, asked.Host, 1) == uri
	})
}
