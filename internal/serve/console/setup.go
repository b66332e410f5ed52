package console

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"pdpp/internal/importer"
	"pdpp/pkg/api"
)

// The pages that an intent sends the owner to.
const (
	secretRoot = "/connect/static-secret/"
	uploadRoot = "/connect/manual-upload/"
)

// setupPath returns the page that adds a connection of the connector, or "".
func setupPath(connector api.Connector) string {
	switch step := api.StepKind(connector.SetupPlan.NextStepKind); {
	case connector.IngestOnly || step == api.StepManual:
		return ""
	case step != api.StepImportFile && slices.ContainsFunc(connector.Inputs, isSecret):
		return secretRoot + url.PathEscape(connector.ConnectorKey)
	case slices.ContainsFunc(connector.Inputs, isPath):
		return uploadRoot + url.PathEscape(connector.ConnectorKey)
	}
	return ""
}

func isSecret(in api.ConnectorInput) bool { return in.Secret }
func isPath(in api.ConnectorInput) bool   { return in.Path }

type setupPage struct {
	Connector api.Connector
	// Intent is nil if the owner came here unasked.
	Intent *api.Intent
	// Source is the path that an upload can stand in for; nil when capturing a secret.
	Source *input
	// Shown are the inputs that are required, secret or filled in; the rest are Folded.
	Shown, Folded []input
	// Concealed names the intent's secrets that the connector does not declare as such.
	Concealed []string

	DisplayName, Project, AuthConfigID string
	Projects                           []api.Project
}

// setup describes the form for the connector and the intent in the address.
func (v *visit) setup() (p setupPage, err error) {
	if p.Connector, err = v.client.Connector(v.Context(), v.Param("connector_key")); err != nil {
		return p, err
	}
	if p.Intent, err = v.pendingIntent(p.Connector); err != nil {
		return p, err
	}
	asked := p.Connector.Inputs
	upload := strings.HasPrefix(v.HTTP.URL.Path, uploadRoot)
	if upload && !slices.ContainsFunc(asked, isPath) || !upload && p.Intent == nil && !slices.ContainsFunc(asked, isSecret) {
		return p, api.Errorf(api.CodeNotFound, "This connector is not set up on this page.").Next("pdppctl connectors show %s", p.Connector.ConnectorKey)
	}
	if v.isRead() {
		v.form = v.suggestions(p)
	}
	if p.Intent != nil {
		asked, p.Concealed = withIntent(asked, *p.Intent)
	}
	p.DisplayName, p.Project, p.AuthConfigID = strings.TrimSpace(v.form.Get("display_name")), v.form.Get("project_id"), v.form.Get("auth_config_id")
	marked := slices.ContainsFunc(asked, func(in api.ConnectorInput) bool { return in.Source })
	for _, in := range v.inputs(asked) {
		switch {
		case upload && in.Path && p.Source == nil && in.Source == marked:
			p.Source = &in
		case in.Required || in.Secret || in.Value != "":
			p.Shown = append(p.Shown, in)
		default:
			p.Folded = append(p.Folded, in)
		}
	}
	p.Projects, err = all(func(page api.Page) (api.List[api.Project], error) { return v.client.Projects(v.Context(), page) })
	return p, err
}

func (p setupPage) page() page {
	return page{Template: "setup", Title: "Connect " + p.Connector.DisplayName, Section: "records", Data: p}
}

func showSetup(v *visit) error {
	if org := v.query("org_id"); org != "" && org != v.Caller.OrgID {
		return api.Errorf(api.CodePermission, "This link is for another org than the one that you are signed in to.").Next("pdppctl console --org-id ORG")
	}
	p, err := v.setup()
	if err != nil {
		return err
	}
	return v.show(p.page())
}

// request sorts the form's inputs into settings and secrets. An empty value
// removes an intent's, so nothing is applied that the owner did not see.
func (v *visit) request(p setupPage) api.NewConnection {
	req := api.NewConnection{
		ConnectorID: p.Connector.ConnectorKey, DisplayName: p.DisplayName, Project: p.Project, AuthConfigID: p.AuthConfigID,
		Settings: map[string]string{}, Secrets: map[string]string{},
	}
	if p.Intent != nil {
		for name := range p.Intent.Settings {
			req.Settings[name] = ""
		}
	}
	for _, name := range p.Concealed {
		if !slices.Contains(v.form["keep"], name) {
			req.Secrets[name] = ""
		}
	}
	for _, in := range p.inputs() {
		switch value := v.form.Get(in.Field); {
		case value == "":
		case in.Secret:
			req.Secrets[in.Name] = value
		default:
			req.Settings[in.Name] = value
		}
	}
	return req
}

func (p setupPage) inputs() []input {
	if p.Source == nil {
		return slices.Concat(p.Shown, p.Folded)
	}
	return slices.Concat(p.Shown, p.Folded, []input{*p.Source})
}

// check refuses what the daemon would accept but a first run could only fail on.
func (p setupPage) check(req api.NewConnection) error {
	for _, in := range p.Shown {
		if in.Required && req.Settings[in.Name]+req.Secrets[in.Name] == "" {
			return api.Invalid(in.Name, "“%s” is required.", in.Label)
		}
	}
	for _, in := range p.inputs() {
		if value := req.Settings[in.Name]; in.Path && value != "" && !strings.HasPrefix(value, "/") {
			return api.Invalid(in.Name, "A path must be absolute, starting with a slash.")
		}
	}
	return nil
}

func connectAccount(v *visit) error {
	p, err := v.setup()
	if err != nil {
		return err
	}
	return v.addConnection(p, v.request(p))
}

func (v *visit) addConnection(p setupPage, req api.NewConnection) error {
	var conn api.Connection
	err := p.check(req)
	switch {
	case err != nil:
	case p.Intent != nil:
		conn, err = v.client.CompleteIntent(v.Context(), p.Intent.IntentID, req)
	default:
		conn, err = v.client.AddConnection(v.Context(), req)
	}
	if err != nil {
		return v.showRefused(p.page(), err)
	}
	return v.runFirst(p, conn.ConnectionID)
}

// runFirst starts a new connection's run. Files that cannot be read leave no
// connection, as in an import, unless an agent is waiting for it.
func (v *visit) runFirst(p setupPage, connectionID string) error {
	started, err := v.client.StartRun(v.Context(), connectionID, api.RunOptions{})
	if err != nil {
		// The connection stands, and the audit log has the refusal.
		return v.report(connectionPath(connectionID), notice{Outcome: connectedIdle})
	}
	if p.Source != nil && p.Intent == nil {
		if failure := v.earlyFailure(started.RunID); failure != nil && importer.Abandon(v.Context(), v.client, connectionID).Removed {
			return v.showUnread(p, cmp.Or(failure.Message, words(failure.Reason)))
		}
	}
	return v.report(connectionPath(connectionID), notice{Outcome: connected})
}

// earlyFailure waits a little for a run's first record, and returns why there will be none.
func (v *visit) earlyFailure(runID string) *api.RunFailure {
	const step, steps = 100 * time.Millisecond, 100
	for range steps {
		run, err := v.client.WaitRun(v.Context(), runID, step)
		if err != nil || run.Status != api.RunActive || run.RecordsEmitted > 0 || run.Interaction != nil {
			return run.Failure
		}
	}
	return nil
}

// showUnread shows the form again, with the settings that the cause names in view.
func (v *visit) showUnread(p setupPage, cause string) error {
	p.Folded = slices.DeleteFunc(p.Folded, func(in input) bool {
		if namesSetting(cause, in.Name) {
			p.Shown = append(p.Shown, in)
		}
		return namesSetting(cause, in.Name)
	})
	shown := p.page()
	shown.Banner = &banner{Tone: bad, Code: string(api.CodeRunFailed), Title: "No connection was added", Text: withoutFlags(cause)}
	return v.render(http.StatusUnprocessableEntity, shown)
}
