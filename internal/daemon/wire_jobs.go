package daemon

import (
	"log/slog"
	"os"
	"time"

	"pdpp/internal/httpapi"
	"pdpp/internal/jobs"
	"pdpp/internal/scopes"
)

type jobParts struct {
	scopes *scopes.Service
	jobs   *jobs.Service
}

func (d *daemon) wireJobs() {
	groups, library := scopes.New(d.db, d.connections), jobs.New(d.db, d.connections)
	if text := os.Getenv("PDPP_JOB_PROVIDER_TIMEOUT"); text != "" {
		if timeout, err := time.ParseDuration(text); err == nil && timeout > 0 {
			library.ProviderTimeout = timeout
		} else {
			slog.Warn("PDPP_JOB_PROVIDER_TIMEOUT is not a duration such as 10s, and is ignored")
		}
	}
	d.jobParts = jobParts{scopes: groups, jobs: library}
	d.workers = append(d.workers, library.Run)
	d.api.Add(httpapi.OrgRoutes(groups, d.auth)...)
	d.api.Add(httpapi.ProjectRoutes(groups, library)...)
	d.api.Add(httpapi.MemberRoutes(d.auth)...)
	d.api.Add(httpapi.JobRoutes(library)...)
}
