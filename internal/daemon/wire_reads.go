package daemon

import (
	"pdpp/internal/grants"
	"pdpp/internal/httpapi"
	"pdpp/internal/mcp"
)

type readParts struct {
	grants *grants.Service
}

func (d *daemon) wireReads() {
	parts := &d.readParts
	parts.grants = grants.New(d.db, d.connections, d.catalog)
	d.api.Add(httpapi.GrantRoutes(parts.grants)...)
	d.api.Add(httpapi.MCPRoutes(mcp.New())...)
}
