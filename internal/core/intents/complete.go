package intents

import (
	"cmp"
	"maps"
	"slices"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/devices"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Complete makes the connection of an intent that waits for the owner's secret,
// file or presence. What the owner gives replaces what the intent holds, and an
// empty value removes it. After a refusal the intent can be tried again.
func (s *Service) Complete(c caller.Caller, id string, given api.NewConnection) (controldb.Connection, error) {
	return s.CompleteWith(c, id, given, func(req api.NewConnection, origin connections.Origin) (controldb.Connection, error) {
		return s.connections.Create(c, req, origin)
	})
}

// Creator makes the connection of an intent.
type Creator func(req api.NewConnection, origin connections.Origin) (controldb.Connection, error)

// CompleteWith is Complete for another way of making the connection, such as
// from an upload. It holds no lock while create works.
func (s *Service) CompleteWith(c caller.Caller, id string, given api.NewConnection, create Creator) (controldb.Connection, error) {
	in, err := s.claim(c, id)
	if err != nil {
		return controldb.Connection{}, err
	}
	conn, err := s.connectWith(c, in, given, create)
	if err != nil {
		s.release(in)
		return conn, err
	}
	s.complete(in, conn)
	return conn, nil
}

func (s *Service) connectWith(c caller.Caller, in *intent, given api.NewConnection, create Creator) (controldb.Connection, error) {
	if !slices.Contains([]api.StepKind{api.StepCaptureSecret, api.StepImportFile, api.StepManual}, in.NextStep.Kind) {
		return controldb.Connection{}, api.Errorf(api.CodeInvalidState, "The intent %s is completed by its own step, %s.", in.IntentID, in.NextStep.Kind).
			Next("pdppctl intents show %s", in.IntentID)
	}
	req := in.request
	if given.ConnectorID != "" && given.ConnectorID != req.ConnectorID {
		return controldb.Connection{}, api.Invalid("connector_id", "The intent %s is for the connector %s.", in.IntentID, req.ConnectorID)
	}
	req.DisplayName, req.Project = cmp.Or(given.DisplayName, req.DisplayName), cmp.Or(given.Project, req.Project)
	req.AuthConfigID = cmp.Or(given.AuthConfigID, req.AuthConfigID)
	req.Settings, req.Secrets = overlay(req.Settings, given.Settings), overlay(req.Secrets, given.Secrets)
	maps.DeleteFunc(req.Settings, func(name, _ string) bool { return given.Secrets[name] != "" })
	bounded, err := s.checkLeftPaths(in, given)
	if err != nil {
		return controldb.Connection{}, err
	}
	return create(req, connections.Origin{Also: in.completion(c), Bounded: bounded})
}

// checkLeftPaths judges what remains of the intent's own values by the rights of
// whoever began it, so that an owner who completes it lends them none.
func (s *Service) checkLeftPaths(in *intent, given api.NewConnection) (bounded []string, err error) {
	source, err := s.registry.Get(in.request.ConnectorID)
	if err != nil {
		return nil, err
	}
	left, replaced := overlay(in.request.Settings, in.request.Secrets), overlay(given.Settings, given.Secrets)
	maps.DeleteFunc(left, func(name, value string) bool {
		other, ok := replaced[name]
		return ok && other != value
	})
	return s.connections.CheckPaths(in.by, source, left, nil)
}

// Enroll redeems an enrolment code, which is the request's only credential.
func (s *Service) Enroll(request caller.Caller, req api.EnrollmentCode) (api.Enrollment, error) {
	if req.Code == "" {
		return api.Enrollment{}, api.Invalid("enrollment_code", "Give the code of an enroll_local_collector intent.")
	}
	in := s.claimByKey(api.StepEnrollCollector, req.Code)
	if in == nil {
		return api.Enrollment{}, api.Invalid("enrollment_code", "The code is not known: it was used or cancelled, or it expired.").
			Next("pdppctl intents create CONNECTOR")
	}
	c, step := in.actor(request), in.NextStep
	scope, err := devices.Narrow(step.CollectionScope, req.CollectionScope)
	if err != nil {
		s.release(in)
		return api.Enrollment{}, err
	}
	conn, token, err := s.devices.EnrollFor(c, cmp.Or(req.DeviceName, req.DeviceLabel, req.CamelLabel, step.LocalBindingName), in.request, scope, in.completion(c))
	if err != nil {
		s.release(in)
		return api.Enrollment{}, err
	}
	s.complete(in, conn)
	return api.Enrollment{
		Object: "device_exporter_enrollment", ConnectionIDs: connections.IDs(conn), ConnectorInstanceID: conn.ID, SourceInstanceID: conn.ID,
		DeviceID: conn.DeviceID, DeviceToken: token, LocalBindingName: step.LocalBindingName, CollectionScope: scope,
	}, nil
}
