package console

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const (
	erasePath = "/dashboard/erase"
	rulesPath = "/dashboard/rules"
)

type erasePage struct {
	Request api.EraseRequest
	// Plan is nil if there could be none, and Done until the erasure has been made.
	Plan *api.ErasePlan
	Done *api.RecordErasure
	// Sample is the plan's, as a search shows it.
	Sample  []searchRow
	Blocked *banner
	// SearchPath shows all the records, and OtherPath is the same plan with or without a rule.
	SearchPath, OtherPath string
	MayRule               bool
}

func eraseRequest(values url.Values) api.EraseRequest {
	if id := values.Get("rule_id"); id != "" {
		return api.EraseRequest{RuleID: id}
	}
	request := api.EraseRequest{Query: values.Get("q"), TimeZone: wallclock.ZoneName(), Always: values.Get("always") != ""}
	if id := values.Get("connection_id"); id != "" {
		request.ConnectionIDs = []string{id}
	}
	return request
}

func queryPath(path string, request api.EraseRequest) string {
	values := url.Values{"q": {request.Query}, "connection_id": request.ConnectionIDs}
	if request.Always {
		values.Set("always", "yes")
	}
	return path + "?" + values.Encode()
}

func showErase(v *visit) error { return showErasePlan(v, eraseRequest(v.HTTP.URL.Query()), nil) }

// showErasePlan shows the plan as it is now, below why the last one was refused, if it was.
func showErasePlan(v *visit, request api.EraseRequest, refused error) error {
	p := &erasePage{Request: request, MayRule: v.Caller.Role.AtLeast(caller.Admin)}
	shown := page{Template: "erase", Title: "Erase records", Section: "records", Data: p}
	plan, err := v.client.PreviewErase(v.Context(), request)
	if err != nil {
		return v.showRefused(shown, err)
	}
	p.Plan = &plan
	for _, result := range plan.Sample {
		p.Sample = append(p.Sample, newSearchRow(result, request.Query))
	}
	if plan.Refusal != nil {
		p.Blocked = eraseBanner(plan.Refusal)
	}
	if request.RuleID == "" {
		other := request
		other.Always = !request.Always
		p.SearchPath, p.OtherPath = queryPath(searchPath, request), queryPath(erasePath, other)
	}
	if refused == nil {
		return v.show(shown)
	}
	refusal := v.refusal(refused)
	shown.Banner = eraseBanner(refusal)
	return v.render(refusal.Status, shown)
}

// eraseBanner keeps the daemon's words, since the console's own for these codes speak of a delete.
func eraseBanner(refusal *api.Error) *banner {
	return &banner{Tone: bad, Code: string(refusal.Code), Title: "Nothing was erased", Text: refusal.Message}
}

func eraseRecords(v *visit) error {
	request := eraseRequest(v.form)
	request.ConfirmID = strings.TrimSpace(v.form.Get("confirm_id"))
	done, err := v.client.Erase(context.WithoutCancel(v.Context()), request)
	if err != nil {
		return showErasePlan(v, request, err)
	}
	return v.show(page{Template: "erase", Title: "Erase records", Section: "records", Data: &erasePage{Done: &done}})
}

func showRules(v *visit) error {
	rules, err := v.client.Rules(v.Context(), api.Page{})
	if err != nil {
		return err
	}
	return v.show(page{Template: "rules", Title: "Rules", Section: "records", Data: rules.Data})
}

func removeRule(v *visit) error {
	if _, err := v.client.RemoveRule(v.Context(), v.Param("rule_id")); err != nil {
		return err
	}
	return v.redirect(http.StatusSeeOther, rulesPath)
}
