package console

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

const (
	leavePath    = httpapi.ConsentPath + "/leave"
	leavePurpose = "console leave"
)

// departure is sealed into an address, so that no link can make the daemon redirect.
type departure struct {
	Target    string `json:"t"`
	ExpiresAt int64  `json:"e"`
}

// returnToApp sends the browser to an app's callback without the owner's session.
//
// Cookies ignore ports, so a callback under a host name of the console would be
// sent the console's cookie. The browser is made to drop it first, which only an
// answer under that same name can do.
func (v *visit) returnToApp(target string) error {
	host := hostOf(target)
	if host == hostOf(v.Origin()) {
		v.DropSessionCookie()
	} else if v.WantsPage() && v.Server.URL != "" && (host == "localhost" || host == hostOf(v.Server.URL)) {
		sealed, err := v.console.key.Seal(leavePurpose, departure{target, time.Now().Add(time.Minute).Unix()})
		if err != nil {
			return err
		}
		own, _ := url.Parse(v.Origin())
		target = "http://" + net.JoinHostPort(host, cmp.Or(own.Port(), "80")) + leavePath + "?to=" + url.QueryEscape(sealed)
	}
	return v.redirect(http.StatusFound, target)
}

func leave(v *visit) error {
	var to departure
	if v.console.key.Open(leavePurpose, v.query("to"), &to) != nil || time.Now().Unix() > to.ExpiresAt {
		return api.Errorf(api.CodeNotFound, "This link has expired.").Next("Start again from the app.")
	}
	return v.returnToApp(to.Target)
}

// refuseApp ends a request that was at fault from the start.
func refuseApp(v *visit, returnTo string, err error) error {
	if returnTo != "" {
		return v.returnToApp(returnTo)
	}
	refusal := v.refusal(err)
	shown := refusalBanner(refusal)
	shown.Title = "The app’s request cannot be used"
	return v.render(refusal.Status, page{Template: "error", Title: shown.Title, Data: shown})
}

func hostOf(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return strings.ToLower(u.Hostname())
}

// siteOf returns an address's host and port.
func siteOf(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return address
	}
	return u.Host
}
