package daemon

import (
	"pdpp/internal/httpapi"
	"pdpp/internal/jobs"
	"pdpp/internal/scopes"
)

func (d *daemon) wireJobs() {
	groups, library := scopes.New(d.db, d.connections), jobs.New(d.db, d.connections, providerTimeout())
	d.workers = append(d.workers, library.Run)
	d.api.Add(httpapi.OrgRoutes(groups, d.auth)...)
	d.api.Add(httpapi.ProjectRoutes(groups, library)...)
	d.api.Add(httpapi.MemberRoutes(d.auth, d.grants.RevokeIn)...)
	d.api.Add(httpapi.JobRoutes(library)...)
}
