package daemon

import (
	"pdpp/internal/httpapi"
	"pdpp/internal/mcp"
)

func (d *daemon) wireReads() {
	d.api.Add(httpapi.ReadRoutes(d.reads)...)
	d.api.Add(httpapi.GrantRoutes(d.grants)...)
	d.api.Add(httpapi.MCPRoutes(mcp.New(d.reads, d.audit).Serve)...)
}
