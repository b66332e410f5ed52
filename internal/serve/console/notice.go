package console

import (
	"net/http"
	"net/url"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

const (
	noticeParam    = "notice"
	noticeLifetime = 2 * time.Minute
	// dangerZone is the id of that part of a connection's page.
	dangerZone = "danger-zone"
)

// notice is what came of a form. It reaches the next page in the address,
// sealed for one session and one path, so no link can make a banner appear.
type notice struct {
	// Outcome is set after a success, and Refusal otherwise.
	Outcome outcome    `json:"o,omitempty"`
	Refusal *api.Error `json:"r,omitempty"`

	ConnectionID string               `json:"c,omitempty"`
	Kept         int64                `json:"k,omitempty"`
	Deleted      *api.DeletionSummary `json:"d,omitempty"`
	Provider     api.ProviderOutcome  `json:"p,omitempty"`
	// LiveCredential means that the provider may still accept what was erased.
	LiveCredential bool `json:"l,omitempty"`
	// PlainBackups still hold what was erased, and so do those of PendingKeyrings.
	PlainBackups    int `json:"b,omitempty"`
	PendingKeyrings int `json:"y,omitempty"`
	// KeyPending and Links say what else the delete did not reach.
	KeyPending bool `json:"kp,omitempty"`
	Links      int  `json:"ln,omitempty"`

	// Anchor is the part of the page that shows the banner, if not the top.
	Anchor    string `json:"a,omitempty"`
	ExpiresAt int64  `json:"e"`
}

func (v *visit) noticePurpose(path string) string {
	return "console notice " + ids.Hash(v.SessionCookie()) + " " + path
}

// report ends a form by sending the visitor to a page that shows n.
func (v *visit) report(path string, n notice) error {
	n.ExpiresAt = time.Now().Add(noticeLifetime).Unix()
	sealed, err := v.console.key.Seal(v.noticePurpose(path), n)
	if err != nil {
		return err
	}
	target := path + "?" + url.Values{noticeParam: {sealed}}.Encode()
	if n.Anchor != "" {
		target += "#" + n.Anchor
	}
	return v.redirect(http.StatusSeeOther, target)
}

// reportRefusal is report for a form that was refused. A connection that has
// gone has no page, so the list says so.
func (v *visit) reportRefusal(path, anchor string, err error) error {
	const longest = 600
	refusal := v.refusal(err)
	switch refusal.Code {
	case api.CodeSessionRequired:
		return err
	case api.CodeConnectionNotFound:
		path, anchor = httpapi.HomePath, ""
	}
	carried := &api.Error{Code: refusal.Code}
	if _, own := refusalTexts[refusal.Code]; !own {
		carried.Message, carried.NextStep = clip(refusal.Message, longest), clip(refusal.NextStep, longest)
	}
	return v.report(path, notice{Refusal: carried, Anchor: anchor})
}

// noticeBanner returns the banner of the notice in the address, if it is genuine.
func (v *visit) noticeBanner() *banner {
	var n notice
	if v.console.key.Open(v.noticePurpose(v.HTTP.URL.EscapedPath()), v.query(noticeParam), &n) != nil || time.Now().Unix() > n.ExpiresAt {
		return nil
	}
	shown := outcomeBanner(n)
	if n.Refusal != nil {
		shown = refusalBanner(n.Refusal)
	}
	shown.Anchor = n.Anchor
	return shown
}
