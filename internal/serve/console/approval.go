package console

import (
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"pdpp/internal/serve/httpapi"
	"pdpp/pkg/api"
)

type approvalPage struct {
	Code string
	// Request is nil until a code names one that awaits a decision.
	Request   *api.TokenRequest
	Projects  []api.Project
	Lifetimes []choice
}

func approval(p approvalPage) page {
	return page{Template: "approval", Title: "Approve an agent", Section: "device", Data: p}
}

func showApproval(v *visit) error {
	p := approvalPage{Code: strings.TrimSpace(v.query("user_code"))}
	if p.Code == "" {
		return v.show(approval(p))
	}
	request, err := v.client.TokenRequest(v.Context(), p.Code)
	if err == nil {
		p.Projects, err = all(func(p api.Page) (api.List[api.Project], error) { return v.client.Projects(v.Context(), p) })
	}
	if err != nil {
		return v.showRefused(approval(p), err)
	}
	p.Request = &request
	p.Lifetimes = choices(time.Duration(request.TokenLifetimeSeconds)*time.Second, time.Hour, humanize.Day, 30*humanize.Day)
	return v.show(approval(p))
}

func decideApproval(v *visit) (err error) {
	code, decided := v.form.Get("user_code"), agentDenied
	switch v.form.Get("decision") {
	case "approve":
		decided, err = agentApproved, v.approve(code)
	case "deny":
		_, err = v.client.DenyTokenRequest(v.Context(), code)
	default:
		err = api.Invalid("decision", "The form said neither to approve nor to deny.")
	}
	if err != nil {
		return v.reportRefusal(httpapi.ApprovalPath, "", err)
	}
	return v.report(httpapi.ApprovalPath, notice{Outcome: decided})
}

func (v *visit) approve(code string) (err error) {
	limits := api.Approval{Project: v.form.Get("project_id")}
	if limits.ExpiresInSeconds, err = v.seconds("expires_in"); err == nil {
		_, err = v.client.ApproveTokenRequest(v.Context(), code, limits)
	}
	return err
}
