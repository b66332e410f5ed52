package httpapi

import (
	"net/http"
	"strings"

	"pdpp/internal/base/version"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/events"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/search"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// OpenAPIPath is where the public OpenAPI document is served.
const OpenAPIPath = "/openapi.json"

const (
	serverMetadataPath = "/.well-known/oauth-authorization-server"
	controlPath        = "control"
	ownerAgentProfile  = "trusted_owner_agent"
)

// DiscoveryRoutes tells an agent what is here. What needs no credential says
// nothing about the owner or their data.
func DiscoveryRoutes(connectors *registry.Registry) []Route {
	return []Route{{
		Name: "discover_control_capabilities", Method: http.MethodGet, Path: controlPath,
		Summary: "List everything that this bearer can call.",
		Handler: JSON(func(r *Request, _ None) (api.ControlSurface, error) { return r.controlSurface(), nil }),
	}, {
		Name: "get_index", Method: http.MethodGet, Path: "/{$}", Surface: Absolute, Allow: Anyone,
		Summary: "Point an agent to the metadata, and send a browser to the console.",
		Handler: Raw[None, api.Index]((*Request).index),
	}, {
		Name: "get_resource_metadata", Method: http.MethodGet, Path: ResourceMetadataPath, Surface: Absolute, Allow: Anyone,
		Summary: "Start here: how to get a token, and what it opens (RFC 9728).",
		Handler: JSON(func(r *Request, _ None) (api.ResourceMetadata, error) {
			out := r.resourceMetadata()
			out.TokenKinds, out.SelfExportSupported = []string{"owner", "client"}, true
			out.Capabilities = api.Capabilities{
				Search: search.Capability(r.Origin()), Subscriptions: events.Capability(r.Origin()),
			}
			out.Onboarding = r.onboarding()
			return out, nil
		}),
	}, {
		Name: "get_mcp_metadata", Method: http.MethodGet, Path: ResourceMetadataPath + MCPPath, Surface: Absolute, Allow: Anyone,
		Summary: "Say which tokens /mcp takes (RFC 9728).",
		Handler: JSON(func(r *Request, _ None) (api.ResourceMetadata, error) {
			out := r.resourceMetadata()
			out.Resource, out.TokenKinds = out.Resource+MCPPath, []string{"client"}
			return out, nil
		}),
	}, {
		Name: "get_server_metadata", Method: http.MethodGet, Path: serverMetadataPath, Surface: Absolute, Allow: Anyone,
		Summary: "List the OAuth endpoints (RFC 8414).",
		Handler: JSON(func(r *Request, _ None) (api.ServerMetadata, error) {
			return serverMetadata(r.Origin(), connectors), nil
		}),
	}}
}

func (r *Request) index() error {
	if strings.Contains(r.HTTP.Header.Get("Accept"), "text/html") {
		http.Redirect(r.W, r.HTTP, HomePath, http.StatusFound)
		return nil
	}
	origin := r.Origin()
	return r.Reply(api.Index{
		Object: "index", ResourceMetadata: origin + ResourceMetadataPath, OpenAPI: origin + OpenAPIPath, Console: origin + HomePath,
		Role: "resource_server", ResourceName: "pdppd", Revision: version.Version,
		Links: api.IndexLinks{WellKnown: ResourceMetadataPath, Schema: "/v1/schema", Connectors: "/v1/connectors", CoreQueryBase: "/v1"},
	})
}

func (r *Request) controlSurface() api.ControlSurface {
	origin := r.Origin()
	out := api.ControlSurface{
		Object: "owner_agent_control_surface", Scope: "reference_implementation",
		Entrypoint: origin + ownerRoot + controlPath, OpenAPI: origin + OpenAPIPath, MCPOwnerBearerRejected: true,
	}
	for _, mount := range r.Advertised() {
		action := mount.Supported(origin + mount.Template())
		if mount.Withheld != nil && r.Caller.Kind != caller.Anonymous {
			if refusal := mount.Withheld(caller.Caller{Kind: caller.Agent, OrgID: r.Caller.OrgID}); refusal != nil {
				action = mount.Unsupported(refusal)
			}
		}
		out.Actions = append(out.Actions, action)
	}
	return out
}

func (r *Request) resourceMetadata() api.ResourceMetadata {
	origin := r.Origin()
	return api.ResourceMetadata{
		Resource: origin, ResourceName: "pdppd", AuthorizationServers: []string{origin}, BearerMethods: []string{"header"},
		CoreQueryBase: origin + "/v1", ProviderConnectVersion: "draft-2026-04-16",
		DiscoveryHints: api.DiscoveryHints{
			QueryBase: "/v1", SchemaEndpoint: "/v1/schema", SearchEndpoint: "/v1/search",
			StreamsEndpoint: "/v1/streams", RecordsEndpoint: "/v1/streams/{stream}/records", ChangesSinceBootstrap: "beginning",
			ConnectorsEndpoint: "/v1/connectors", StreamTemplate: "/v1/streams/{stream}", BlobIndirection: "data.blob_ref.fetch_url",
		},
		AgentDiscovery: api.AgentDiscovery{
			Advisory: true, MCPEndpoint: origin + MCPPath, GrantCommand: "pdppctl grants create", SkillName: skillName, RecommendedFlow: "pdpp agent",
			Skill: origin + skillPath, SkillCatalog: origin + skillCatalogPath, LLMs: origin + llmsPath, LLMsFull: origin + llmsFullPath,
		},
	}
}

func (r *Request) onboarding() *api.OwnerAgentOnboarding {
	origin := r.Origin()
	return &api.OwnerAgentOnboarding{
		Profile: ownerAgentProfile, TokenKind: "owner", Advisory: true, MCPOwnerBearerRejected: true,
		Warning:  "An owner bearer can read, revoke and delete everything in its org or project. An agent that only reads should ask for a grant.",
		Resource: origin, AuthorizationServer: origin,
		OwnerApprovalURL: origin + ApprovalPath, OwnerApprovalCommand: "pdppctl tokens approve {user_code}",
		DeviceAuthorizationEndpoint: origin + deviceAuthorizationPath, TokenEndpoint: origin + tokenPath,
		RegistrationEndpoint: origin + registrationPath, IntrospectionEndpoint: origin + introspectionPath,
		RevocationPathTemplate: origin + registeredClientPath,
		QueryBase:              origin + "/v1", StreamsEndpoint: origin + "/v1/streams",
		SchemaEndpoint: origin + "/v1/schema", SchemaCompactEndpoint: origin + "/v1/schema?view=compact",
		EventSubscriptionsEndpoint: origin + "/v1/event-subscriptions",
		ControlSurface:             r.controlSurface(),
	}
}

func serverMetadata(origin string, connectors *registry.Registry) api.ServerMetadata {
	var sources []api.GrantSource
	for _, source := range connectors.All() {
		if source.BuiltIn { // an installed one would say something of the owner
			sources = append(sources, api.GrantSource{Kind: "connector", ID: grants.SourceID(source)})
		}
	}
	none := []string{auth.AuthMethodNone}
	return api.ServerMetadata{
		Issuer: origin, TokenEndpoint: origin + tokenPath, DeviceAuthorizationEndpoint: origin + deviceAuthorizationPath,
		RegistrationEndpoint: origin + registrationPath, IntrospectionEndpoint: origin + introspectionPath, RevocationEndpoint: origin + revocationPath,
		GrantTypes: []string{api.DeviceCodeGrant, auth.CodeGrant}, ResponseTypes: []string{"code"}, TokenAuthMethods: none, RevocationAuthMethods: none,
		AuthorizationEndpoint: origin + authorizePath, PushedRequestEndpoint: origin + pushPath, AgentConnectEndpoint: origin + agentConnectPath,
		CodeChallengeMethods: []string{"S256"}, IssuerInResponse: true, Sources: sources,
		DetailsTypes: []string{api.DataAccessType}, PDPPDetailsTypes: []string{api.DataAccessType},
		RegistrationModes: []string{"dynamic"}, ConnectCapabilities: []string{"owner_self_export", "cli_device_connect", "third_party_client_connect"},
		PublicClients: []api.PublicClient{
			{ClientID: auth.DefaultClient.ID, ClientName: auth.DefaultClient.Name, AuthMethod: auth.AuthMethodNone},
		},
		DeviceProfiles: []api.DeviceProfile{{Profile: ownerAgentProfile, TokenKind: "owner"}},
	}
}
