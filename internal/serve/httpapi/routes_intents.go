package httpapi

import (
	"errors"
	"fmt"
	"net/http"

	"pdpp/internal/core/credentials"
	"pdpp/internal/core/intents"
	"pdpp/pkg/api"
)

const intentPath = "intents/{intent_id}"

// IntentRoutes begins connections that only their owner can finish.
func IntentRoutes(waiting *intents.Service) []Route {
	return []Route{{
		Name: "initiate_connection", Method: http.MethodPost, Path: "connections/intents", Status: http.StatusCreated, Audit: intents.OpInitiate,
		Summary: "Get the step by which the owner connects a source. No connection exists until they have taken it.",
		Handler: JSON(func(r *Request, req api.NewIntent) (api.Intent, error) { return waiting.Begin(r.Caller, req) }),
	}, {
		Name: "login_connection", Method: http.MethodPost, Path: connectionPath + "/login", Status: http.StatusCreated,
		ByConnector: api.StatusActive, Audit: credentials.OpSignIn, Refusal: intents.SignInRefusal,
		Summary: "Get the URL at which the owner signs an OAuth connection in again, keeping its records.",
		Handler: JSON(func(r *Request, req api.NewSignIn) (api.Intent, error) {
			return waiting.BeginSignIn(r.Caller, r.ConnectionID, req)
		}),
	}, {
		Name: "list_intents", Method: http.MethodGet, Path: "intents",
		Summary: "List the recent intents.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Intent], error) { return waiting.List(r.Caller, page) }),
	}, {
		Name: "get_intent", Method: http.MethodGet, Path: intentPath,
		Summary: "Show whether the owner has completed an intent, and the connection that came of it.",
		Handler: JSON(func(r *Request, _ None) (api.Intent, error) { return waiting.Get(r.Caller, r.Param("intent_id")) }),
	}, {
		Name: "cancel_intent", Method: http.MethodPost, Path: intentPath + "/cancel", Audit: intents.OpCancel,
		Summary: "End a pending intent, so that its URL or code no longer works.",
		Handler: JSON(func(r *Request, _ None) (api.Intent, error) { return waiting.Cancel(r.Caller, r.Param("intent_id")) }),
	}, {
		Name: "complete_intent", Method: http.MethodPost, Path: intentPath + "/complete", Surface: SessionOnly,
		Status: http.StatusCreated, Audit: intents.OpComplete,
		Summary: "Make an intent's connection, with the secret or file that it was waiting for.",
		Handler: JSON(func(r *Request, req api.NewConnection) (api.Connection, error) {
			return r.changed(waiting.Complete(r.Caller, r.Param("intent_id"), req))
		}),
	}, {
		Name: "finish_sign_in", Method: http.MethodGet, Path: credentials.CallbackPath, Surface: Absolute, Allow: Anyone, Internal: true,
		Audit:   intents.OpComplete,
		Summary: "Take a provider's answer to a sign-in, from the owner's browser.",
		Handler: Raw[None, None](func(r *Request) error { return r.finishSignIn(waiting) }),
	}}
}

// finishSignIn reads the query by hand, since providers add parameters of their own.
func (r *Request) finishSignIn(waiting *intents.Service) error {
	query := r.HTTP.URL.Query()
	conn, err := waiting.FinishSignIn(r.Caller, intents.Callback{State: query.Get("state"), Code: query.Get("code"), Error: query.Get("error")})
	failure, coded := errors.AsType[*api.Error](r.Server.audit.Refusal(r.Caller, r.Mount.Audit, "", err))
	if err != nil && !coded {
		return err
	}
	r.W.Header().Set("Referrer-Policy", "no-referrer") // the address holds the code
	if r.Server.SignInPage != nil {
		return r.Server.SignInPage(r, conn.ID, conn.DisplayName, failure)
	}
	status, text := http.StatusOK, fmt.Sprintf("Signed in: %s (%s). You can close this page.", conn.DisplayName, conn.ID)
	if failure != nil {
		status, text = failure.Status, "The sign-in failed. "+failure.Message
	}
	r.W.Header().Set("Content-Type", "text/plain; charset=utf-8")
	r.W.WriteHeader(status)
	_, _ = fmt.Fprintln(r.W, text) // a browser that has left cannot be told
	return nil
}
