package api

import (
	"errors"
	"fmt"
	"net/http"
)

// Error is the one error type that travels from the stores to an exit code.
// Its text is safe to show: it never holds a credential.
type Error struct {
	// Type follows the HTTP status, as in "invalid_request_error".
	Type    string `json:"type"`
	Code    Code   `json:"code"`
	Message string `json:"message"`
	// Param names the field or parameter at fault.
	Param string `json:"param,omitempty"`
	// NextStep is what to do about it, usually a pdppctl command.
	NextStep  string `json:"next_step,omitempty"`
	RequestID string `json:"request_id,omitempty"`

	ConnectionID         string          `json:"connection_id,omitempty"`
	RunID                string          `json:"run_id,omitempty"`
	JobID                string          `json:"job_id,omitempty"`
	RetryWith            string          `json:"retry_with,omitempty"`
	AvailableConnections []Candidate     `json:"available_connections,omitempty"`
	ProviderOutcome      ProviderOutcome `json:"provider_outcome,omitempty"`
	ResourceMetadata     string          `json:"resource_metadata,omitempty"`
	RetryAfterSeconds    int             `json:"retry_after_seconds,omitempty"`

	// Status is the HTTP status.
	Status int `json:"-"`
}

// Candidate is one of the connections that an ambiguous request could mean.
type Candidate struct {
	ConnectionID string `json:"connection_id"`
	DisplayName  string `json:"display_name"`
}

// ErrorEnvelope is the body of every failed request.
type ErrorEnvelope struct {
	Error *Error `json:"error"`
}

// Errorf returns an error with the status and type that belong to code.
func Errorf(code Code, format string, args ...any) *Error {
	status := code.Status()
	return &Error{Type: errorType(status), Code: code, Message: fmt.Sprintf(format, args...), Status: status}
}

// Invalid returns an invalid_request error about one parameter.
func Invalid(param, format string, args ...any) *Error {
	e := Errorf(CodeInvalidRequest, format, args...)
	e.Param = param
	return e
}

// Next sets NextStep and returns e.
func (e *Error) Next(format string, args ...any) *Error {
	e.NextStep = fmt.Sprintf(format, args...)
	return e
}

func (e *Error) Error() string { return e.Message }

// CodeOf returns err's code: "" for nil, and CodeInternal if it has none.
func CodeOf(err error) Code {
	if err == nil {
		return ""
	}
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Code
	}
	return CodeInternal
}

func errorType(status int) string {
	switch status {
	case http.StatusBadRequest, http.StatusMethodNotAllowed, http.StatusRequestTimeout, http.StatusRequestedRangeNotSatisfiable:
		return "invalid_request_error"
	case http.StatusUnauthorized:
		return "authentication_error"
	case http.StatusForbidden:
		return "permission_error"
	case http.StatusNotFound:
		return "not_found_error"
	case http.StatusGone:
		return "gone_error"
	case http.StatusRequestEntityTooLarge:
		return "request_entity_too_large_error"
	case http.StatusTooManyRequests:
		return "rate_limit_error"
	}
	return "api_error"
}
