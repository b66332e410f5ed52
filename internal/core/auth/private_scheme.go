package auth

import (
	"net/url"
	"slices"
	"strings"
)

// Browsers and systems handle these schemes themselves: they run code, read a
// file, reach another machine or start a call, so no app can claim them.
const (
	reservedSchemes = "about afp android-app applescript attachment blob callto cid cifs content data dav davs devtools dict disk disks " +
		"edge facetime facetime-audio fax feed file filesystem finger fish ftp ftps git gopher hcp help http https imap imaps intent ipp ipps irc ircs " +
		"its jar javascript jnlp jnlps jscript ldap ldaps livescript local mailto man mhtml mid mk mms mocha news nfs nntp opera pkg pop " +
		"powershell rdp res resource rlogin rsync rtmp rtsp scp search search-ms sftp shell shortcuts sip sips smb sms smtp snews ssh svn " +
		"tel telnet tftp tn3270 trash urn vbscript view-source vnc webcal webdav workflow ws wss wyciwyg"
	reservedPrefixes = "chrome com.apple. itms microsoft moz- ms- safari- vnd. x-apple x-man-"
)

// PrivateScheme returns the scheme of a redirect URI that leads to a desktop
// app (RFC 8252, 7.1), such as cursor://anysphere.cursor-mcp/oauth/callback, and
// otherwise "". Such a URI is a plain name: apps take their commands from a
// query, and editors open the files below the host "file".
func PrivateScheme(uri string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-._~/"
	scheme, rest, _ := strings.Cut(uri, ":")
	u, err := url.Parse(uri)
	switch {
	case err != nil || len(uri) > maxURIBytes || u.Scheme != scheme || strings.Contains(scheme, "+"):
		return ""
	case len(scheme) < 2: // one letter is a drive
		return ""
	case !strings.HasPrefix(rest, "/") || strings.Trim(rest, plain) != "" || strings.Contains(rest, "..") || strings.EqualFold(u.Host, "file"):
		return ""
	case slices.Contains(strings.Fields(reservedSchemes), scheme):
		return ""
	case slices.ContainsFunc(strings.Fields(reservedPrefixes), func(prefix string) bool { return strings.HasPrefix(scheme, prefix) }):
		return ""
	}
	return scheme
}
