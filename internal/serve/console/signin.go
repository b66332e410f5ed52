package console

import (
	"net/http"
	"net/url"
	"path"
	"strconv"
	"strings"

	"pdpp/internal/core/auth"
	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

type signInForm struct{ Email, ReturnTo string }

func (v *visit) signInPage(form signInForm) page {
	return page{Template: "signin", Title: "Sign in", Token: v.signInToken(), Data: form}
}

func showSignIn(v *visit) error {
	return v.show(v.signInPage(signInForm{ReturnTo: returnTarget(v.query("return_to"))}))
}

// askToSignIn sends a browser to the sign-in page. Any other client gets the
// refusal that the session routes give.
func (v *visit) askToSignIn() error {
	switch {
	case !strings.Contains(v.HTTP.Header.Get("Accept"), "text/html"):
		return auth.SessionRequired()
	case v.isRead():
		return v.redirect(http.StatusFound, httpapi.LoginPath+"?return_to="+url.QueryEscape(v.here()))
	}
	p := v.signInPage(signInForm{ReturnTo: httpapi.HomePath})
	p.Banner = &banner{Tone: bad, Code: string(api.CodeSessionRequired), Title: "Your session has ended", Text: "Nothing was changed. Sign in and try again."}
	v.client = nil
	return v.render(http.StatusUnauthorized, p)
}

// returnTarget admits only the console's own pages.
func returnTarget(target string) string {
	u, err := url.Parse(target)
	if err != nil || u.Scheme != "" || u.Host != "" || u.Path != path.Clean(u.Path) {
		return httpapi.HomePath
	}
	if u.Path != httpapi.ApprovalPath && u.Path != httpapi.ConsentPath && !strings.HasPrefix(u.Path, "/dashboard/") && !strings.HasPrefix(u.Path, "/connect/") {
		return httpapi.HomePath
	}
	return (&url.URL{Path: u.Path, RawQuery: u.Query().Encode()}).String()
}

func signInWithPassword(v *visit) error {
	return v.signIn(func() (auth.Opened, error) {
		return v.console.auth.OpenPassword(v.Caller, api.Login{Email: v.form.Get("email"), Password: v.form.Get("password")})
	})
}

// showLink spends nothing: the page posts the code, by script or by its button.
func showLink(v *visit) error {
	return v.show(page{Template: "link", Title: "Open the console", Token: v.signInToken(), Data: v.query("code")})
}

func signInWithLink(v *visit) error {
	return v.signIn(func() (auth.Opened, error) { return v.console.auth.OpenLink(v.Caller, v.form.Get("code")) })
}

func (v *visit) signIn(open func() (auth.Opened, error)) error {
	var opened auth.Opened
	err := v.readForm()
	if err == nil {
		err = v.checkToken(v.heldToken())
	}
	if err == nil {
		opened, err = open()
	}
	form := signInForm{Email: v.form.Get("email"), ReturnTo: returnTarget(v.form.Get("return_to"))}
	if err != nil {
		refusal := v.refusal(v.AuditRefusal(auth.OpLogin, err))
		if refusal.RetryAfterSeconds > 0 {
			v.W.Header().Set("Retry-After", strconv.Itoa(refusal.RetryAfterSeconds))
		}
		return v.showRefused(v.signInPage(form), refusal)
	}
	v.BeginSession(opened)
	return v.redirect(http.StatusFound, form.ReturnTo)
}

func signOut(v *visit) error {
	if err := v.EndSession(); err != nil {
		return err
	}
	return v.redirect(http.StatusSeeOther, httpapi.LoginPath)
}

type providerReturn struct{ ConnectionID, DisplayName string }

// showProviderReturn ends an OAuth sign-in. The browser may hold no session.
func showProviderReturn(v *visit, connectionID, displayName string, failure *api.Error) error {
	p := page{Template: "provider", Title: "Connected", Data: providerReturn{connectionID, displayName}}
	if failure == nil {
		return v.show(p)
	}
	shown := refusalBanner(failure)
	shown.Title = "The account was not connected"
	return v.render(failure.Status, page{Template: "error", Title: shown.Title, Data: shown})
}
