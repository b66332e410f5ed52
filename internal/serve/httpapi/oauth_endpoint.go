package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"strconv"
	"strings"

	"pdpp/pkg/api"
)

const (
	// MediaForm is what the OAuth endpoints take; they take the same fields as JSON too.
	MediaForm     = "application/x-www-form-urlencoded"
	maxOAuthBytes = 16 << 10
)

// oauthEndpoint returns the handler that decodes In from the body, calls fn, and
// refuses in OAuth's flat form. A form's fields all come as strings.
func oauthEndpoint[In, Out any](consumes string, fn func(*Request, In) (Out, error)) Handler {
	answer := func(r *Request) error {
		var in In
		if err := r.decodeOAuth(&in); err != nil {
			return err
		}
		out, err := fn(r, in)
		if err != nil {
			return err
		}
		return r.Reply(out)
	}
	return Handler{In: reflect.TypeFor[In](), Out: reflect.TypeFor[Out](), Consumes: consumes, OAuth: true, serve: func(r *Request) error {
		r.W.Header().Set("Pragma", "no-cache")
		return r.refuseOAuth(answer(r))
	}}
}

// refuseOAuth answers a refusal in OAuth's flat form, and returns any other error.
func (r *Request) refuseOAuth(err error) error {
	refusal, coded := errors.AsType[*api.Error](err)
	if !coded || refusal.Status >= http.StatusInternalServerError {
		return err
	}
	// Waiting for the owner is the flow working, not a refusal to record.
	if r.Mount.Audit.Type != "" && refusal.Code != api.OAuthPending && refusal.Code != api.OAuthSlowDown {
		_ = r.Server.audit.Refusal(r.Caller, r.Mount.Audit, "", err)
	}
	if refusal.RetryAfterSeconds > 0 {
		r.W.Header().Set("Retry-After", strconv.Itoa(refusal.RetryAfterSeconds))
	}
	return WriteJSON(r.W, refusal.Status, api.OAuthError{
		Code: refusal.Code, Description: strings.TrimSpace(refusal.Message + " " + refusal.NextStep), RequestID: r.Caller.RequestID,
	})
}

// decodeOAuth goes by the body rather than its label, since curl labels JSON as a form.
func (r *Request) decodeOAuth(v any) error {
	if r.HTTP.URL.RawQuery != "" {
		return api.Invalid("", "Send the parameters in the body, not in the URL.")
	}
	body, err := io.ReadAll(r.Body(maxOAuthBytes))
	if err != nil {
		return err
	}
	if body = bytes.TrimSpace(body); bytes.HasPrefix(body, []byte("{")) {
		return decodeJSON(body, v)
	}
	return decodeForm(string(body), v)
}

func decodeForm(text string, v any) error {
	form, err := url.ParseQuery(text)
	if err != nil {
		return api.Invalid("", "The parameters are neither a form nor a JSON object.")
	}
	fields := map[string]string{}
	for name, values := range form {
		if len(values) > 1 {
			return api.Invalid("", "A parameter is given more than once.")
		}
		fields[name] = values[0]
	}
	body, _ := json.Marshal(fields) // strings cannot fail
	return decodeJSON(body, v)
}
