package daemon

import (
	"pdpp/internal/core/batchrevoke"
	"pdpp/internal/core/orgs"
	"pdpp/internal/serve/httpapi"
)

func (d *daemon) wireJobs() {
	groups, library := orgs.New(d.db, d.connections), batchrevoke.New(d.db, d.connections, providerTimeout())
	d.workers = append(d.workers, library.Run)
	d.api.Add(httpapi.OrgRoutes(groups, d.auth)...)
	d.api.Add(httpapi.ProjectRoutes(groups, library)...)
	d.api.Add(httpapi.MemberRoutes(d.auth, d.grants.RevokeIn)...)
	d.api.Add(httpapi.JobRoutes(library)...)
}
