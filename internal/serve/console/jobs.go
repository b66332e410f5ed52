package console

import (
	"net/http"
	"net/url"
	"strings"

	"pdpp/pkg/api"
)

const (
	jobsPath     = "/dashboard/jobs"
	jobsPerPage  = 20
	itemsPerPage = 50
)

func jobPath(id string) string { return jobsPath + "/" + url.PathEscape(id) }

type jobList struct {
	Jobs  []api.Job
	Pager pager
	// The scopes that a new job can have.
	Org                   scopeOption
	Projects, AuthConfigs []scopeOption
}

// scopeOption is a scope in a menu. Value is what parseScope reads.
type scopeOption struct {
	Value, Label string
	Active       int
}

func scopeValue(kind api.ScopeKind, id string) string { return string(kind) + ":" + id }

// parseScope never widens: text that it does not know is refused, not read as the org.
func parseScope(value string) (api.ScopeRef, error) {
	if kind, id, _ := strings.Cut(value, ":"); id != "" {
		switch api.ScopeKind(kind) {
		case api.ScopeOrg:
			return api.ScopeRef{OrgID: id}, nil
		case api.ScopeProject:
			return api.ScopeRef{Project: id}, nil
		case api.ScopeAuthConfig:
			return api.ScopeRef{AuthConfigID: id}, nil
		}
	}
	return api.ScopeRef{}, api.Invalid("scope", "Choose the org, a project or an auth config to revoke.")
}

func showJobs(v *visit) error {
	jobs, err := v.client.Jobs(v.Context(), api.JobFilter{Page: api.Page{Limit: jobsPerPage, Cursor: v.query("cursor")}})
	if err != nil {
		return err
	}
	list := jobList{Jobs: jobs.Data, Pager: v.pager(jobs.NextCursor)}
	if err := list.offerScopes(v); err != nil {
		return err
	}
	running := false
	for _, job := range jobs.Data {
		running = running || job.Status == api.JobRunning
	}
	return v.show(page{Template: "jobs", Title: "Batch revoke", Section: "jobs", Live: running, Data: list})
}

// offerScopes lists the org, its projects, and the auth configs that are in use.
func (l *jobList) offerScopes(v *visit) error {
	projects, err := all(func(p api.Page) (api.List[api.Project], error) { return v.client.Projects(v.Context(), p) })
	if err != nil {
		return err
	}
	conns, err := v.client.Connections(v.Context(), api.ConnectionFilter{Brief: true})
	if err != nil {
		return err
	}
	l.Org = scopeOption{Value: scopeValue(api.ScopeOrg, v.Caller.OrgID), Label: "The whole org"}
	projectNames := map[string]string{}
	for _, project := range projects {
		projectNames[project.ProjectID] = project.Name
		l.Org.Active += project.ActiveCount
		l.Projects = append(l.Projects, scopeOption{scopeValue(api.ScopeProject, project.ProjectID), project.Name, project.ActiveCount})
	}
	position := map[string]int{}
	for _, conn := range conns.Data {
		if _, listed := position[conn.AuthConfigID]; !listed {
			position[conn.AuthConfigID] = len(l.AuthConfigs)
			label := conn.ConnectorKey + " in " + projectNames[conn.ProjectID] + ", " + conn.AuthConfigID
			l.AuthConfigs = append(l.AuthConfigs, scopeOption{Value: scopeValue(api.ScopeAuthConfig, conn.AuthConfigID), Label: label})
		}
		if conn.Status == api.StatusActive {
			l.AuthConfigs[position[conn.AuthConfigID]].Active++
		}
	}
	return nil
}

type jobPreview struct {
	api.RevokePreview
	ScopeValue string
	LocalOnly  bool
	// Unlisted is how many connections are left out of the table.
	Unlisted int64
	Blocked  *banner
}

func (v *visit) previewPage(scope string) (page, error) {
	ref, err := parseScope(scope)
	if err != nil {
		return page{}, err
	}
	plan, err := v.client.RevokePreview(v.Context(), ref)
	if err != nil {
		return page{}, err
	}
	p := jobPreview{RevokePreview: plan, ScopeValue: scopeValue(plan.Scope.Kind, plan.Scope.ID), LocalOnly: v.ticked("local_only")}
	p.Connections = plan.Connections[:min(len(plan.Connections), itemsPerPage)]
	p.Unlisted = int64(plan.ConnectionCount - len(p.Connections))
	if plan.Refusal != nil {
		p.Blocked = refusalBanner(plan.Refusal)
	}
	return page{Template: "preview", Title: "Revoke " + plan.Scope.Name, Section: "jobs", Data: p}, nil
}

func showJobPreview(v *visit) error {
	p, err := v.previewPage(v.query("scope"))
	if err != nil {
		return err
	}
	return v.show(p)
}

func startJob(v *visit) error {
	ref, err := parseScope(v.form.Get("scope"))
	if err != nil {
		return err
	}
	typed := v.form.Get("confirm_id")
	job, refusal := v.client.StartRevokeJob(v.Context(), api.NewRevokeJob{
		OrgID: ref.OrgID, Project: ref.Project, AuthConfigID: ref.AuthConfigID, LocalOnly: v.ticked("local_only"), ConfirmID: &typed,
	})
	if refusal == nil {
		return v.redirect(http.StatusSeeOther, jobPath(job.JobID))
	}
	if running := v.refusal(refusal).JobID; running != "" {
		return v.reportRefusal(jobPath(running), "", refusal)
	}
	p, err := v.previewPage(v.form.Get("scope"))
	if err != nil {
		return err
	}
	return v.showRefused(p, refusal)
}

type jobPage struct {
	api.Job
	Path       string
	FailedOnly bool
	Pager      pager
}

func showJob(v *visit) error {
	query := api.JobQuery{Filter: api.JobOutcome(v.query("filter")), Page: api.Page{Limit: itemsPerPage, Cursor: v.query("cursor")}}
	job, err := v.client.Job(v.Context(), v.Param("job_id"), query)
	if err != nil {
		return err
	}
	p := jobPage{Job: job, Path: jobPath(job.JobID), FailedOnly: query.Filter == api.OutcomeFailed, Pager: v.pager("")}
	if job.JobPage != nil && job.NextCursor != nil {
		p.Pager = v.pager(*job.NextCursor)
	}
	return v.show(page{Template: "job", Title: "Batch revoke " + job.JobID, Section: "jobs", Live: job.Status == api.JobRunning, Data: p})
}

func retryJob(v *visit) error {
	id := v.Param("job_id")
	job, err := v.client.RetryJob(v.Context(), id)
	if err != nil {
		return v.reportRefusal(jobPath(id), "", err)
	}
	return v.redirect(http.StatusSeeOther, jobPath(job.JobID))
}
