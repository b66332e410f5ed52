package daemon

import (
	"pdpp/internal/grants"
	"pdpp/internal/httpapi"
	"pdpp/internal/mcp"
	"pdpp/internal/reads"
)

type readParts struct {
	grants *grants.Service
	reads  *reads.Service
}

func (d *daemon) wireReads() {
	parts := &d.readParts
	parts.grants = grants.New(d.db, d.connections, d.catalog)
	parts.reads = reads.New(parts.grants, d.records, d.key)
	d.api.Add(httpapi.ReadRoutes(parts.reads)...)
	d.api.Add(httpapi.GrantRoutes(parts.grants)...)
	d.api.Add(httpapi.MCPRoutes(mcp.New(parts.reads, d.audit).Serve)...)
}
