package intents

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/url"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The places where an intent is completed.
const (
	EnrollPath = "/_ref/device-exporters/enroll"
	secretPage = "/connect/static-secret/"
	uploadPage = "/connect/manual-upload/"
)

func (s *Service) draft(c caller.Caller, plan api.SetupPlan) *intent {
	now := s.now()
	return &intent{by: c, Intent: api.Intent{
		Object: "owner_connection_intent", IntentID: ids.Short("int"), Status: api.IntentPending, OrgID: c.OrgID, ProjectID: c.ProjectID,
		ConnectorModality: registry.ModalityUnknown, SetupModality: plan.SetupModality, SupportState: plan.SupportState,
		Readiness: api.Readiness{State: "not_applicable", Blockers: []api.Blocker{}}, NextStep: api.Step{Kind: api.StepKind(plan.NextStepKind)},
		Validation: new("first_sync"), CreatedAt: now, ExpiresAt: now.Add(FormLifetime),
	}}
}

func (in *intent) about(source *registry.Connector, projectID, authConfigID string) {
	in.ConnectorID, in.ConnectorKey, in.ConnectorModality = source.Key, source.Key, source.Modality()
	in.ProjectID, in.AuthConfigID = projectID, authConfigID
}

// Begin answers a wish for a connection with the owner's next step.
func (s *Service) Begin(c caller.Caller, req api.NewIntent) (out api.Intent, err error) {
	if err := checkRequest(&req); err != nil {
		return out, err
	}
	source, err := s.registry.Get(req.ConnectorID)
	if err != nil {
		return s.beginUnknown(c, req.ConnectorID)
	}
	var project controldb.Project
	var config controldb.AuthConfig
	err = s.db.View(func(tx *controldb.Tx) (err error) {
		project, config, err = place(tx, c, source, req.NewConnection)
		return err
	})
	if err != nil {
		return out, err
	}
	in := s.draft(c, s.planFor(source, usesOAuth(source, config, req.NewConnection), config.IsOAuth()))
	in.about(source, project.ID, config.ID)
	in.DisplayName, in.request = req.DisplayName, req.NewConnection
	in.request.ConnectorID, in.request.Project, in.request.AuthConfigID = source.Key, project.ID, config.ID
	in.request.Settings = overlay(credentials.SharedSettings(source, config), req.Settings)
	check := s.connections.CheckPartial
	if in.NextStep.Kind == api.StepOpenURL {
		check = s.connections.Check // nobody gets a chance to add what is missing
	}
	if err := check(c, in.request); err != nil {
		return out, err
	}
	code, err := s.writeStep(in, source, config, req.CollectionScope)
	if err != nil {
		return out, err
	}
	if out, err = s.keep(in); err == nil {
		out.NextStep.EnrollmentCode = code
	}
	return out, err
}

func checkRequest(req *api.NewIntent) (err error) {
	if req.ConnectorID == "" {
		return api.Invalid("connector_id", "Say which connector to use.").Next("pdppctl connectors list")
	}
	if text, _ := json.Marshal(req); len(text) > MaxValueBytes {
		return api.Errorf(api.CodeTooLarge, "An intent holds at most %d KiB.", MaxValueBytes>>10)
	}
	if scope := req.CollectionScope; scope != nil && scope.Since != "" {
		if _, err := devices.ParseSince(scope.Since); err != nil {
			return err
		}
	}
	if req.DisplayName != "" {
		req.DisplayName, err = connections.CleanName("display_name", req.DisplayName)
	}
	return err
}

func overlay(base, over map[string]string) map[string]string {
	out := map[string]string{}
	maps.Copy(out, base)
	maps.Copy(out, over)
	return out
}

// beginUnknown repeats the name to the caller, but keeps it out of the audit
// log and of later answers: it could be anything.
func (s *Service) beginUnknown(c caller.Caller, name string) (api.Intent, error) {
	in := s.draft(c, unsupportedPlan)
	in.block("No connector of that name is installed. The owner can install one from its manifest.", "pdppctl connectors list")
	out, err := s.keep(in)
	out.ConnectorID, out.ConnectorKey = name, name
	return out, err
}

func (in *intent) block(reason, command string) {
	in.Status, in.request = api.IntentBlocked, api.NewConnection{}
	in.NextStep.Reason, in.NextStep.Command = reason, command
}

// writeStep fills in the next step, and returns the enrolment code if it has one.
func (s *Service) writeStep(in *intent, source *registry.Connector, config controldb.AuthConfig, scope *api.CollectionScope) (code string, err error) {
	step := &in.NextStep
	finish := "pdppctl connections add --intent " + in.IntentID
	switch step.Kind {
	case api.StepOpenURL:
		return "", s.openURL(in, config)
	case api.StepNeedsConfig:
		in.needConfig(source, config.IsOAuth())
	case api.StepCaptureSecret:
		step.Reason = "The owner enters the credential on the page or with the command, so that it never passes through the agent."
		step.CaptureEndpoint, step.Command = secretPage+source.Key, finish
	case api.StepImportFile:
		step.Reason = "The owner supplies the exported file, on the page or with the command."
		step.UploadEndpoint, step.Command = uploadPage+source.Key, finish
	case api.StepManual:
		step.Reason = "This source is read through a browser on the owner's machine. The owner runs the command, logs in and passes any second factor in person; a bearer token can do neither."
		step.Command = finish
	case api.StepEnrollCollector:
		code = ids.Secret()[:32]
		in.keyHash, in.ExpiresAt = ids.Hash(code), in.CreatedAt.Add(CodeLifetime)
		step.Reason = "The owner gives the code to the collector that runs beside the data. It works once, and makes the connection and the collector's token."
		step.Command = "pdppctl devices enroll --code env:VAR"
		step.LocalBindingName, step.CollectionScope, step.ExpiresAt = cmp.Or(in.DisplayName, source.DisplayName), scope, new(in.ExpiresAt)
	default:
		in.block("The connector's manifest declares no way of setting it up. The owner can add it by hand, with the settings that its author names.", "pdppctl connections add "+source.Key)
	}
	s.address(in)
	return code, nil
}

// address points the next step at this daemon, whose port may not be the last one's.
func (s *Service) address(in *intent) {
	switch step := &in.NextStep; step.Kind {
	case api.StepCaptureSecret:
		step.URL = s.page(in, step.CaptureEndpoint)
	case api.StepImportFile:
		step.URL = s.page(in, step.UploadEndpoint)
	case api.StepEnrollCollector:
		step.EnrollEndpoint = s.origin + EnrollPath
	}
}

// page returns the address of a console page for the intent, or "" if TCP is off.
func (s *Service) page(in *intent, path string) string {
	if s.origin == "" {
		return ""
	}
	query := url.Values{"intent_id": {in.IntentID}, "org_id": {in.OrgID}, "project_id": {in.ProjectID}}
	for name, value := range map[string]string{"display_name": in.DisplayName, "auth_config_id": in.AuthConfigID} {
		if value != "" {
			query.Set(name, value)
		}
	}
	return s.origin + path + "?" + query.Encode()
}

func (in *intent) needConfig(source *registry.Connector, withClient bool) {
	in.Readiness = notReady(source, withClient)
	reason, command := *in.Readiness.Guidance, "pdppctl daemon stop"
	if !withClient && source.IsMail() {
		in.needMailClient(reason)
		return
	} else if !withClient {
		command = "pdppctl auth-configs create " + source.Key + " --set client_id=ID --secret client_secret=env:VAR"
	}
	if !source.OAuthOnly() {
		reason += " A personal token works without that."
		in.NextStep.CaptureEndpoint = secretPage + source.Key
	}
	in.block(reason, command)
}
