package daemon

import (
	"pdpp/internal/httpapi"
	"pdpp/internal/httpapi/openapi"
	"pdpp/internal/onboarding"
)

type agentParts struct {
	onboarding *onboarding.Service
}

func (d *daemon) wireAgents() {
	d.agentParts.onboarding = onboarding.New(d.db, d.audit)
	d.api.Add(httpapi.DiscoveryRoutes()...)
	d.api.Add(openapi.Routes(d.api)...)
	d.api.Add(httpapi.OAuthRoutes(d.agentParts.onboarding, d.auth)...)
	d.api.Add(httpapi.ApprovalRoutes(d.agentParts.onboarding)...)
}
