package layout

import (
	"net/url"
	"strings"

	"golang.org/x/net/idna"
)

// Destination returns the host, mailbox or number that a link leads to, or "" if it
// should not be followed. A host is in ASCII, so that none can pass for another.
func Destination(link string) string {
	// A browser takes a backslash for a slash.
	parsed, err := url.Parse(escapeStrayPercents(strings.ReplaceAll(link, `\`, "/")))
	if err != nil {
		return ""
	}
	switch parsed.Scheme {
	case "http", "https":
		host, _ := idna.Lookup.ToASCII(parsed.Hostname()) // a name with an underscore is returned all the same
		return host
	case "mailto", "tel":
		return parsed.Opaque
	}
	return ""
}

// escapeStrayPercents lets url.Parse take what browsers do.
func escapeStrayPercents(link string) string {
	if _, err := url.PathUnescape(link); err != nil {
		return strings.ReplaceAll(link, "%", "%25")
	}
	return link
}
