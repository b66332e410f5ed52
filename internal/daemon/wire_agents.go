package daemon

import (
	"log/slog"
	"os"

	"pdpp/internal/core/onboarding"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/serve/httpapi/openapi"
)

func (d *daemon) wireAgents() {
	approvals := onboarding.New(d.db, d.audit)
	d.api.Add(httpapi.DiscoveryRoutes()...)
	d.api.Add(openapi.Routes(d.api)...)
	d.api.Add(httpapi.OAuthRoutes(approvals, d.auth)...)
	d.api.Add(httpapi.ApprovalRoutes(approvals)...)
	if path := os.Getenv("PDPP_ERROR_TRANSCRIPT"); path != "" {
		d.transcribeErrors(path)
	}
}

// transcribeErrors appends the body of every error to a file of the user's choosing.
func (d *daemon) transcribeErrors(path string) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		slog.Warn("PDPP_ERROR_TRANSCRIPT cannot be opened, so no transcript is kept", "error", err)
		return
	}
	d.api.ErrorTranscript = file // open until the process ends, since requests outlast the workers
}
