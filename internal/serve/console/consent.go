package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/consent"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// waitingPage is what the page that an app opened shows to one who cannot decide on it.
type waitingPage struct {
	consent.Progress
	SignIn string
	// Member is set for a visitor whose role is too low.
	Member bool
}

// followRequest serves the page that an app opened, from the request to the callback.
func followRequest(v *visit) error {
	handle := v.query("request_uri")
	progress, err := v.console.consent.Follow(handle)
	pending := err == nil && progress.Status == api.TokenRequestPending
	decides := pending && v.recognise() == nil && v.Caller.Role.AtLeast(caller.Admin)

	// A poll says which page it comes from, and learns only whether that still holds.
	if from := v.HTTP.Header.Get(pollHeader); from != "" {
		status := http.StatusResetContent
		if pending && (from == "deciding" || !decides) {
			status = http.StatusNoContent
		}
		v.W.WriteHeader(status)
		return nil
	}
	switch {
	case err != nil:
		return err
	case progress.ReturnTo != "":
		return v.returnToApp(progress.ReturnTo)
	case decides:
		return v.showConsent(progress.RequestID, handle, api.GrantChoice{}, nil)
	}
	signIn := httpapi.LoginPath + "?return_to=" + url.QueryEscape(httpapi.ConsentURL(handle))
	return v.show(page{Template: "waiting", Title: "An app asks to read your data", Data: waitingPage{progress, signIn, v.client != nil}})
}

func showRequest(v *visit) error {
	return v.showConsent(v.Param("request_id"), "", api.GrantChoice{}, nil)
}

type consentPage struct {
	api.GrantRequest
	// Handle and Follow are empty unless this is the page that the app opened.
	Handle, Follow string
	Picker         []offerForm
	Lifetimes      []choice
	// SignsOut warns that the app's callback is on this machine.
	SignsOut bool
}

// showConsent reviews a choice. refusal is why approving it has just failed, if it has.
func (v *visit) showConsent(id, handle string, chosen api.GrantChoice, refusal error) error {
	request, err := v.client.ReviewGrantRequest(v.Context(), id, api.GrantReview{GrantChoice: chosen, Sample: true})
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(chosen.Picks, func(pick api.GrantPick) bool { return offerOf(request, pick) < 0 }); i >= 0 {
		chosen.Picks = slices.Delete(chosen.Picks, i, i+1)
		gone := api.Errorf(api.CodeInvalidState, "A connection that you chose has been deleted, and nothing was granted.").Next("Review what is left.")
		return v.showConsent(id, handle, chosen, gone)
	}
	p := consentPage{GrantRequest: request, Handle: handle, Picker: pickerFor(request)}
	if handle != "" {
		p.Follow, p.SignsOut = httpapi.ConsentURL(handle), auth.Loopback(hostOf(request.Client.RedirectURI))
	}
	lifetimes := []time.Duration{time.Hour, humanize.Day, 30 * humanize.Day, 365 * humanize.Day}
	if !p.OnlyExisting() {
		lifetimes = append(lifetimes, 0)
	}
	p.Lifetimes = choices(time.Duration(request.Choice.ExpiresInSeconds)*time.Second, lifetimes...)
	shown := page{Template: "consent", Title: "Let this app read your data?", Section: "access", Data: p}
	if handle != "" {
		shown.Leaves = []string{"http", cmp.Or(request.Client.PrivateScheme, "https")}
	}
	if refusal != nil {
		return v.showRefused(shown, refusal)
	}
	return v.show(shown)
}

func reviewRequest(v *visit) error {
	chosen, err := v.chosen()
	return v.showConsent(v.form.Get("request_id"), v.form.Get("request_uri"), chosen, err)
}

func approveRequest(v *visit) error {
	id := v.form.Get("request_id")
	chosen, err := v.chosen()
	if err == nil {
		_, err = v.client.ApproveGrantRequest(v.Context(), id, api.GrantApproval{GrantChoice: chosen, Revision: v.form.Get("revision")})
	}
	if err != nil {
		return v.showConsent(id, v.form.Get("request_uri"), chosen, err)
	}
	return v.decided(appApproved)
}

func denyRequest(v *visit) error {
	if _, err := v.client.DenyGrantRequest(v.Context(), v.form.Get("request_id")); err != nil {
		return err
	}
	return v.decided(appDenied)
}

// decided goes back to the app from the page that it opened. From any other it
// stays in the console, and the app's page goes on by itself.
func (v *visit) decided(what outcome) error {
	if progress, err := v.console.consent.Follow(v.form.Get("request_uri")); err == nil && progress.ReturnTo != "" {
		return v.returnToApp(progress.ReturnTo)
	}
	return v.report(accessPath, notice{Outcome: what})
}

// TrainsAI reports whether the request takes the consent of its own.
func (p consentPage) TrainsAI() bool {
	return len(p.Asks) > 0 && p.Asks[0].PurposeCode == api.PurposeAITraining
}

// OnlyExisting reports whether the app itself asks for no later records.
func (p consentPage) OnlyExisting() bool {
	return len(p.Asks) > 0 && p.Asks[0].AccessMode == api.AccessSingleUse
}

// Claims returns the promises of all the entries.
func (p consentPage) Claims() (claims []string) {
	for _, ask := range p.Asks {
		for _, claim := range ask.Claims {
			if len(p.Asks) > 1 {
				claim = "On " + ask.SourceName + ": " + claim
			}
			claims = append(claims, claim)
		}
	}
	return claims
}

func monogram(name string) string {
	for _, r := range name {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return string(unicode.ToUpper(r))
		}
	}
	return "?"
}
