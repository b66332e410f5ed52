package console

import (
	"crypto/subtle"
	"net/http"

	"pdpp/internal/base/ids"
	"pdpp/pkg/api"
)

const (
	tokenField  = "_csrf"
	tokenCookie = "pdpp_owner_csrf"
)

// sessionToken is what a session's forms carry. It derives from the session,
// not from a second cookie, since a page on any other port of this host can set one.
func (v *visit) sessionToken() string { return ids.Hash("console form " + v.SessionCookie()) }

// heldToken is what the sign-in forms must repeat, there being no session yet.
func (v *visit) heldToken() string {
	cookie, err := v.HTTP.Cookie(tokenCookie)
	if err != nil {
		return ""
	}
	return cookie.Value
}

// signInToken returns heldToken, first giving the browser one if it has none.
func (v *visit) signInToken() string {
	token := v.heldToken()
	if token == "" {
		token = ids.Secret()
		http.SetCookie(v.W, &http.Cookie{Name: tokenCookie, Value: token, Path: "/", HttpOnly: true, SameSite: http.SameSiteLaxMode})
	}
	return token
}

func (v *visit) checkToken(want string) error {
	if want == "" || subtle.ConstantTimeCompare([]byte(v.form.Get(tokenField)), []byte(want)) != 1 {
		return api.Errorf(api.CodeCSRFInvalid, "The form came without its token.")
	}
	return nil
}
