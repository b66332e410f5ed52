package imap

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"pdpp/pkg/connector"
)

// brokenError is a connection that failed without a word from the server.
type brokenError struct{ cause error }

func (e *brokenError) Error() string { return e.cause.Error() }
func (e *brokenError) Unwrap() error { return e.cause }

// refusalError is a NO, a BAD or a BYE.
type refusalError struct{ reply }

func (e *refusalError) Error() string {
	if e.code == "" {
		return e.text
	}
	return "[" + e.code + "] " + e.text
}

// isServerFault tells the server's and the network's failures from the run's own.
func isServerFault(err error) bool {
	_, refused := errors.AsType[*refusalError](err)
	return refused || isCut(err)
}

func isCut(err error) bool {
	_, broken := errors.AsType[*brokenError](err)
	return broken
}

// isThrottle reports whether the server wants to be left alone for a while.
// Gmail and Microsoft may say so in words only.
func isThrottle(err error) bool {
	refusal, ok := errors.AsType[*refusalError](err)
	return ok && slices.Contains([]string{"OVERQUOTA", "LIMIT", "THROTTLED"}, refusal.code) ||
		says(err, "bandwidth limit", "too many simultaneous", "too many connections", "throttled", "rate limit")
}

// says reports whether err is a refusal that has one of the phrases, which are in lower case.
func says(err error, phrases ...string) bool {
	refusal, ok := errors.AsType[*refusalError](err)
	return ok && slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(strings.ToLower(refusal.text), phrase) })
}

func isTemporary(refusal *refusalError) bool {
	return refusal.name == "BYE" && refusal.code != "AUTHENTICATIONFAILED" || isThrottle(refusal) ||
		slices.Contains([]string{"UNAVAILABLE", "INUSE", "SERVERBUG"}, refusal.code) ||
		isNotConnected(refusal) || says(refusal, "server unavailable")
}

// failure gives a code to a fault of the server, and leaves other errors as they are.
func (a *account) failure(err error) error {
	switch {
	case !isServerFault(err):
		return err
	case isThrottle(err):
		return retryable("rate_limited", "%s limits this account for now (%v): run the connection again later, or tomorrow if a daily quota is used up", a.address, err)
	case isNotConnected(err):
		return retryable("imap_not_allowed", "%s took the sign-in but opened no mail (%v): turn on IMAP in the account's settings, since it is off by default at Outlook.com; "+
			"for a work account, ask the administrator for IMAP and the permission IMAP.AccessAsUser.All; if those are in order, run the connection again later", a.address, err)
	case errors.Is(err, os.ErrDeadlineExceeded):
		return retryable("server_timeout", "%s was silent for %s: run the connection again, or allow more with --set timeout=5m", a.address, a.timeout)
	case isCut(err):
		return retryable("connection_lost", "the connection to %s broke (%v): run the connection again", a.address, err)
	}
	return retryable("server_error", "%s answered %q: run the connection again later", a.address, err.Error())
}

func retryable(code, format string, args ...any) error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...), Retryable: true, RecoveryHint: "retry_by_runtime"}
}

func needsOwner(code, format string, args ...any) error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...), RecoveryHint: "manual_action_required"}
}

func needsCredential(code, format string, args ...any) error {
	return &connector.Error{Code: code, Message: fmt.Sprintf(format, args...), RecoveryHint: "refresh_credentials"}
}
