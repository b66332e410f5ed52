package daemon

import (
	"pdpp/internal/connectors"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/records"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/runs"
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/store/seal"
)

// wire builds the rules and their routes. It writes nothing to the stores.
func (d *daemon) wire() (err error) {
	if d.key, err = seal.Load(d.opts.Home.KeyFile()); err != nil {
		return err
	}
	var manifests [][]byte
	for _, builtIn := range connectors.All() {
		manifests = append(manifests, builtIn.Manifest)
	}
	if d.catalog, err = registry.Open(d.db, manifests, d.opts.Executable); err != nil {
		return err
	}
	d.audit = audit.NewLog(d.db)
	d.auth = auth.New(d.db, d.key)
	d.connections = connections.New(d.db, d.stores, d.catalog, d.audit, d.key)
	d.records = records.New(d.db, d.connections, d.catalog)
	d.grants = grants.New(d.db, d.connections, d.catalog)
	d.reads = reads.New(d.grants, d.records, d.key)
	d.runs = runs.New(d.db, d.connections)
	d.runs.BlobURL, d.runs.IdleTimeout = d.url, d.opts.RunIdleTimeout

	d.api = httpapi.New(d.auth, d.audit, d.connections, d.runs)
	d.api.URL = d.url
	d.api.Add(httpapi.ConnectorRoutes(d.catalog)...)
	d.api.Add(httpapi.ConnectionRoutes(d.connections)...)
	d.api.Add(httpapi.RunRoutes(d.runs)...)
	d.api.Add(httpapi.LifecycleRoutes(d.connections)...)
	d.api.Add(httpapi.RecordRoutes(d.records)...)
	d.api.Add(httpapi.IngestRoutes(d.records, d.runs)...)
	d.api.Add(httpapi.AuditRoutes(d.audit)...)
	d.api.Add(httpapi.SessionRoutes(d.auth)...)
	d.api.Add(httpapi.TokenRoutes(d.auth)...)

	waiting := d.wireCredentials()
	d.wireAgents()
	d.wireJobs()
	d.wireReads()
	d.wireAutomation()
	d.wireConsole(waiting)
	d.wireMaintenance()
	return nil
}
