package intents

import (
	"cmp"
	"errors"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials/oauth"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

func (s *Service) openURL(in *intent, config controldb.AuthConfig) (err error) {
	if in.signIn, err = s.credentials.Prepare(config); err != nil {
		return err
	}
	state := ids.Secret()
	in.keyHash, in.ExpiresAt, in.Readiness.State = ids.Hash(state), in.CreatedAt.Add(CodeLifetime), "ready"
	in.NextStep.URL, in.verifier = in.signIn.Client.Begin(state)
	in.NextStep.Reason = "The owner opens the URL in a browser on the daemon's machine and signs in. Nothing changes until the provider has answered."
	in.NextStep.ExpiresAt = new(in.ExpiresAt)
	return nil
}

// SignInRefusal says why a connection cannot sign in again.
func SignInRefusal(view connections.View) *api.Error {
	if refusal := connections.InactiveRefusal(view.Connection); refusal != nil {
		return refusal
	}
	if view.SourceKind == api.SourceDevice {
		return api.Errorf(api.CodeLocalDevice, "Connection %s is fed by a device, which signs in by itself.", view.ID).Next("pdppctl devices list")
	}
	if !view.Connector.UsesOAuth() {
		return api.Errorf(api.CodeInvalidState, "The connector %s does not sign in with OAuth.", view.ConnectorKey).
			Next("pdppctl connections set %s --secret NAME=env:VAR", view.ID)
	}
	return nil
}

// BeginSignIn returns the intent that replaces a connection's token.
func (s *Service) BeginSignIn(c caller.Caller, connectionID string, req api.NewSignIn) (api.Intent, error) {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return api.Intent{}, err
	}
	if refusal := SignInRefusal(view); refusal != nil {
		return api.Intent{}, refusal
	}
	settings, _, err := s.connections.Settings(view.ID)
	if err != nil {
		return api.Intent{}, err
	}
	config, err := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.AuthConfig, error) {
		if own, _ := controldb.AuthConfigs.Get(tx, view.AuthConfigID); req.AuthConfigID == "" && own.IsOAuth() {
			req.AuthConfigID = own.ID
		}
		_, config, err := place(tx, c, view.Connector, api.NewConnection{Project: view.ProjectID, AuthConfigID: req.AuthConfigID, Settings: settings})
		return config, err
	})
	if err != nil {
		return api.Intent{}, err
	}
	in := s.draft(c, s.planFor(view.Connector, true, config.IsOAuth()))
	in.about(view.Connector, view.ProjectID, config.ID)
	in.ConnectionID, in.DisplayName = view.ID, view.DisplayName
	if _, err := s.writeStep(in, view.Connector, config, nil); err != nil {
		return api.Intent{}, err
	}
	return s.keep(in)
}

// Callback is what a provider sends the browser back with.
type Callback struct{ State, Code, Error string }

// FinishSignIn ends the intent that the state belongs to, one way or the
// other. Knowing the state is the request's only credential.
func (s *Service) FinishSignIn(request caller.Caller, back Callback) (controldb.Connection, error) {
	in := s.claimByKey(api.StepOpenURL, back.State)
	if in == nil {
		return controldb.Connection{}, api.Invalid("state", "This sign-in is over: it was used or cancelled, or it expired.").
			Next("pdppctl connections list")
	}
	c := in.actor(request)
	conn, err := s.redeem(c, in, back)
	if err == nil {
		s.complete(in, conn)
		return conn, nil
	}
	recorded := s.audit.Refusal(c, OpComplete, in.IntentID, err)
	failure, coded := errors.AsType[*api.Error](err)
	if !coded {
		failure = api.Errorf(api.CodeInternal, "The daemon failed to store the sign-in.").Next("pdppctl daemon logs")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	in.Failure = failure
	s.endLocked(in, api.IntentFailed)
	_ = s.db.Urgent(func(tx *controldb.Tx) error { // failing this, it reads as expired after a restart
		in.save(tx, api.IntentFailed)
		return nil
	})
	return controldb.Connection{}, recorded
}

func (s *Service) redeem(c caller.Caller, in *intent, back Callback) (conn controldb.Connection, err error) {
	switch {
	case back.Error == "access_denied":
		return conn, api.Errorf(api.CodePermission, "Access was denied at the provider (access_denied), so nothing was changed.")
	case back.Error != "" || back.Code == "":
		return conn, api.Errorf(api.CodeProviderFailed, "The provider ended the sign-in with %s, so nothing was changed.", cmp.Or(oauth.ErrorCode(back.Error), "no code")).
			Next("pdppctl auth-configs show %s", in.AuthConfigID)
	}
	if err := s.db.View(func(tx *controldb.Tx) error { return checkActor(tx, c) }); err != nil {
		return conn, err
	}
	signIn, err := s.credentials.Exchange(in.signIn, back.Code, in.verifier)
	switch {
	case err != nil:
		return conn, err
	case in.ConnectionID != "":
		return s.credentials.Replace(c, in.ConnectionID, signIn, in.completion(c))
	}
	return s.credentials.Connect(c, in.request, signIn, in.completion(c))
}
