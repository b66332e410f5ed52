package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"

	"pdpp/pkg/api"
)

// The paths that a refusal points to.
const (
	LoginPath            = "/owner/login"
	ResourceMetadataPath = "/.well-known/oauth-protected-resource"
	MCPPath              = "/mcp"
)

var answerBuffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

// WriteJSON answers with value. It fails only before anything is sent.
func WriteJSON(w http.ResponseWriter, status int, value any) error {
	body := answerBuffers.Get().(*bytes.Buffer)
	defer answerBuffers.Put(body)
	body.Reset()
	encoder := json.NewEncoder(body)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return fmt.Errorf("an answer of type %T could not be encoded", value) // the cause could quote a record
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(body.Len()))
	w.WriteHeader(status)
	_, _ = w.Write(body.Bytes()) // a client that has left cannot be told
	return nil
}

func internalError() *api.Error {
	return api.Errorf(api.CodeInternal, "The daemon failed to do that; its log has the cause under this request's id.").Next("pdppctl daemon logs")
}

// writeError answers with the envelope. An error with no code is logged, not shown.
func (s *Server) writeError(w http.ResponseWriter, r *http.Request, err error) {
	if tracked, ok := w.(*response); ok && tracked.begun {
		panic(http.ErrAbortHandler) // the client must not take part of an answer for the whole
	}
	requestID := w.Header().Get(api.HeaderRequestID)
	coded, ok := errors.AsType[*api.Error](err)
	if !ok {
		coded = internalError()
	}
	if coded.Status >= http.StatusInternalServerError && r.Context().Err() == nil {
		slog.Error("a request failed", "request_id", requestID, "route", r.Pattern, "error", loggable(err, coded))
	}
	refusal := *coded
	refusal.RequestID = requestID
	switch {
	case refusal.Code == api.CodeSessionRequired:
		if r.Method == http.MethodGet && strings.Contains(r.Header.Get("Accept"), "text/html") {
			http.Redirect(w, r, LoginPath+"?return_to="+url.QueryEscape(r.URL.RequestURI()), http.StatusFound)
			return
		}
	case refusal.Status == http.StatusUnauthorized:
		challenge := "Bearer "
		refusal.ResourceMetadata = s.origin(r) + ResourceMetadataPath
		if r.URL.Path == MCPPath {
			refusal.ResourceMetadata += MCPPath
			if r.Header.Get("Authorization") != "" {
				challenge += `error="invalid_token", `
			}
		}
		w.Header().Set("WWW-Authenticate", fmt.Sprintf("%sresource_metadata=%q", challenge, refusal.ResourceMetadata))
	}
	if refusal.RetryAfterSeconds > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(refusal.RetryAfterSeconds))
	}
	w.Header().Del("Trailer")
	w.Header().Del("Content-Disposition")
	_ = WriteJSON(w, refusal.Status, api.ErrorEnvelope{Error: &refusal})
}

// loggable keeps a provider's words, which can name an account, out of the log.
func loggable(err error, coded *api.Error) string {
	if coded.Status == http.StatusBadGateway {
		return string(coded.Code)
	}
	return err.Error()
}
