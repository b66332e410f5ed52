package audit

import (
	"strings"

	"pdpp/pkg/api"
)

// Name is an event in words: the action asked for, which reads right whether or not it was refused.
func Name(event api.AuditEvent) string {
	code := event.Data.Operation
	switch code {
	case "login":
		return "Sign in"
	case "logout":
		return "Sign out"
	case "run_now":
		return "Request a run"
	case "start_run", "finish_run", "":
		code = event.EventType
	}
	name := strings.NewReplacer("_", " ", ".", " ").Replace(code)
	first := min(len(name), 1)
	return strings.ToUpper(name[:first]) + name[first:]
}
