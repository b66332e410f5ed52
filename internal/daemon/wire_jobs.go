package daemon

import (
	"pdpp/internal/caller"
	"pdpp/internal/controldb"
	"pdpp/internal/httpapi"
	"pdpp/internal/jobs"
	"pdpp/internal/scopes"
)

type jobParts struct {
	scopes *scopes.Service
	jobs   *jobs.Service
}

func (d *daemon) wireJobs() {
	groups, library := scopes.New(d.db, d.connections), jobs.New(d.db, d.connections, providerTimeout())
	d.jobParts = jobParts{scopes: groups, jobs: library}
	d.workers = append(d.workers, library.Run)
	d.api.Add(httpapi.OrgRoutes(groups, d.auth)...)
	d.api.Add(httpapi.ProjectRoutes(groups, library)...)
	d.api.Add(httpapi.MemberRoutes(d.auth, func(tx *controldb.Tx, c caller.Caller, grantID string) error {
		return d.readParts.grants.RevokeIn(tx, c, grantID) // wired later
	})...)
	d.api.Add(httpapi.JobRoutes(library)...)
}
