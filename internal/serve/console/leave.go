package console

import (
	"cmp"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"pdpp/internal/core/auth"
	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

const (
	leavePath    = httpapi.ConsentPath + "/leave"
	leavePurpose = "console leave"
)

// departure is sealed into an address, so that no link can make the daemon redirect.
type departure struct {
	Target string `json:"t"`
	// Hosts are the console's other names, under which a cookie is yet to be dropped.
	Hosts     []string `json:"h,omitempty"`
	ExpiresAt int64    `json:"e"`
}

// returnToApp sends the browser to an app's callback without the owner's session.
//
// Cookies ignore ports, so an app that listens on loopback could be sent the console's
// cookie, at its callback or at whichever loopback name that redirects to. The browser
// is made to drop the cookie first, which only an answer under the same name can do.
func (v *visit) returnToApp(target string) error {
	host := hostOf(target)
	if !auth.Loopback(host) {
		return v.redirect(http.StatusFound, target)
	}
	to := departure{Target: target, ExpiresAt: time.Now().Add(time.Minute).Unix()}
	if own := hostOf(v.Server.URL); own != "" && v.WantsPage() {
		to.Hosts = []string{own}
		if host == "localhost" && (own == "127.0.0.1" || own == "::1") {
			to.Hosts = append(to.Hosts, host)
		}
	}
	return v.depart(to)
}

func (v *visit) depart(to departure) error {
	v.DropSessionCookie()
	here, _ := url.Parse(v.Origin())
	to.Hosts = slices.DeleteFunc(to.Hosts, func(host string) bool { return strings.EqualFold(host, here.Hostname()) })
	if len(to.Hosts) == 0 {
		return v.redirect(http.StatusFound, to.Target)
	}
	sealed, err := v.console.key.Seal(leavePurpose, to)
	if err != nil {
		return err
	}
	return v.redirect(http.StatusFound, "http://"+net.JoinHostPort(to.Hosts[0], cmp.Or(here.Port(), "80"))+leavePath+"?to="+url.QueryEscape(sealed))
}

func leave(v *visit) error {
	var to departure
	if v.console.key.Open(leavePurpose, v.query("to"), &to) != nil || time.Now().Unix() > to.ExpiresAt {
		return api.Errorf(api.CodeNotFound, "This link has expired.").Next("Start again from the app.")
	}
	return v.depart(to)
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

// hostOf returns the host of a web address, and "" for one that leads to a desktop app.
func hostOf(address string) string {
	u, err := url.Parse(auth.WebLink(address))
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
