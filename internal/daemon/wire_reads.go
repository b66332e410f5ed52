package daemon

import (
	"pdpp/internal/serve/httpapi"
	"pdpp/internal/serve/mcp"
)

func (d *daemon) wireReads() {
	d.api.Add(httpapi.ReadRoutes(d.reads)...)
	d.api.Add(httpapi.GrantRoutes(d.grants)...)
	d.api.Add(httpapi.MCPRoutes(mcp.New(d.reads, d.audit).Serve)...)
}
