package daemon

import (
	"log/slog"
	"os"
	"time"

	"pdpp/internal/core/credentials"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/intents"
	"pdpp/internal/serve/httpapi"
)

func (d *daemon) wireCredentials() *intents.Service {
	creds := credentials.New(d.db, d.connections, d.catalog, d.key, d.url, providerTimeout())
	enrolled := devices.New(d.db, d.connections, d.catalog)
	waiting := intents.New(d.db, d.audit, d.catalog, d.connections, creds, enrolled, d.url)
	d.runs.Credential, d.api.SetupPlan = creds.AddToRun, waiting.SetupPlan
	d.workers = append(d.workers, creds.Run)

	d.api.Add(httpapi.IntentRoutes(waiting)...)
	d.api.Add(httpapi.AuthConfigRoutes(creds)...)
	d.api.Add(httpapi.DeviceRoutes(enrolled, waiting)...)
	return waiting
}

func providerTimeout() time.Duration {
	text := os.Getenv("PDPP_PROVIDER_TIMEOUT")
	if timeout, err := time.ParseDuration(text); err == nil && timeout > 0 {
		return timeout
	} else if text != "" {
		slog.Warn("PDPP_PROVIDER_TIMEOUT is not a duration such as 30s, and is ignored")
	}
	return credentials.DefaultTimeout
}
