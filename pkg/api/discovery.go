package api

// Index answers the daemon's bare URL with the URLs to go on to.
type Index struct {
	Object           string `json:"object"`
	ResourceMetadata string `json:"resource_metadata"`
	OpenAPI          string `json:"openapi"`
	Console          string `json:"console"`
	Role             string `json:"role"`
	ResourceName     string `json:"resource_name"`
	// Revision is the daemon's version.
	Revision string     `json:"reference_revision"`
	Links    IndexLinks `json:"links"`
}

// IndexLinks are the paths at which other PDPP clients start.
type IndexLinks struct {
	WellKnown     string `json:"well_known"`
	Schema        string `json:"schema"`
	Connectors    string `json:"connectors"`
	CoreQueryBase string `json:"core_query_base"`
}

// ControlSurface is the catalogue of everything that an owner bearer can call.
type ControlSurface struct {
	Object string `json:"object"`
	Scope  string `json:"scope"`
	// Entrypoint is the catalogue's own URL.
	Entrypoint string `json:"entrypoint"`
	// OpenAPI is the URL of the document that gives each action's parameters,
	// under the action's family as its operation id.
	OpenAPI                string `json:"openapi"`
	MCPOwnerBearerRejected bool   `json:"mcp_owner_bearer_rejected"`
	// Actions have URLs with placeholders such as {connection_id}.
	Actions []Action `json:"actions"`
}

// ResourceMetadata is the RFC 9728 document from which an agent finds all else.
// That of /mcp has only the fields that a grant's client needs.
type ResourceMetadata struct {
	Resource               string                `json:"resource"`
	ResourceName           string                `json:"resource_name"`
	AuthorizationServers   []string              `json:"authorization_servers"`
	BearerMethods          []string              `json:"bearer_methods_supported"`
	CoreQueryBase          string                `json:"pdpp_core_query_base"`
	ProviderConnectVersion string                `json:"pdpp_provider_connect_version"`
	SelfExportSupported    bool                  `json:"pdpp_self_export_supported"`
	TokenKinds             []string              `json:"pdpp_token_kinds_supported"`
	DiscoveryHints         DiscoveryHints        `json:"pdpp_discovery_hints"`
	Capabilities           Capabilities          `json:"capabilities,omitzero"`
	AgentDiscovery         AgentDiscovery        `json:"pdpp_agent_discovery"`
	Onboarding             *OwnerAgentOnboarding `json:"pdpp_owner_agent_onboarding,omitempty"`
}

// DiscoveryHints gives the paths at which reading starts.
type DiscoveryHints struct {
	QueryBase          string `json:"query_base"`
	StreamsEndpoint    string `json:"streams_endpoint"`
	SchemaEndpoint     string `json:"schema_endpoint"`
	SearchEndpoint     string `json:"search_endpoint"`
	RecordsEndpoint    string `json:"records_endpoint"`
	ConnectorsEndpoint string `json:"connectors_endpoint"`
	StreamTemplate     string `json:"streams_endpoint_template"`
	// BlobIndirection says where a record has the address of its blob.
	BlobIndirection string `json:"blob_indirection"`
	// ChangesSinceBootstrap is the changes_since of a first sync.
	ChangesSinceBootstrap string `json:"changes_since_bootstrap"`
}

// Capabilities lists the optional parts of the protocol that are served.
type Capabilities struct {
	Search        SearchCapability `json:"lexical_retrieval"`
	Subscriptions EventCapability  `json:"client_event_subscriptions"`
}

// SearchCapability says where records are searched by their text.
type SearchCapability struct {
	Supported    bool            `json:"supported"`
	Endpoint     string          `json:"endpoint"`
	CrossStream  bool            `json:"cross_stream"`
	Snippets     bool            `json:"snippets"`
	DefaultLimit int             `json:"default_limit"`
	MaxLimit     int             `json:"max_limit"`
	Score        ScoreCapability `json:"score"`
}

// AgentDiscovery tells an agent that only needs to read how to get a grant.
type AgentDiscovery struct {
	Advisory    bool   `json:"advisory"`
	MCPEndpoint string `json:"mcp_endpoint"`
	// GrantCommand is what the owner runs to issue one.
	GrantCommand string `json:"grant_command"`
	// RecommendedFlow is a command of the TypeScript client.
	RecommendedFlow string `json:"recommended_flow"`
	// The rest name one page of instructions, at each address where agents look for it.
	SkillName    string `json:"skill_name"`
	Skill        string `json:"skill"`
	SkillCatalog string `json:"skill_catalog"`
	LLMs         string `json:"llms_txt"`
	LLMsFull     string `json:"llms_full_txt"`
}

// OwnerAgentOnboarding tells an agent how to get an owner bearer, and what it opens.
type OwnerAgentOnboarding struct {
	Profile                     string `json:"profile"`
	TokenKind                   string `json:"pdpp_token_kind"`
	Advisory                    bool   `json:"advisory"`
	MCPOwnerBearerRejected      bool   `json:"mcp_owner_bearer_rejected"`
	Warning                     string `json:"warning"`
	Resource                    string `json:"resource"`
	AuthorizationServer         string `json:"authorization_server"`
	OwnerApprovalURL            string `json:"owner_approval_url"`
	OwnerApprovalCommand        string `json:"owner_approval_command"`
	DeviceAuthorizationEndpoint string `json:"device_authorization_endpoint"`
	TokenEndpoint               string `json:"token_endpoint"`
	RegistrationEndpoint        string `json:"registration_endpoint"`
	IntrospectionEndpoint       string `json:"introspection_endpoint"`
	RevocationPathTemplate      string `json:"revocation_path_template"`
	QueryBase                   string `json:"query_base"`
	SchemaEndpoint              string `json:"schema_endpoint"`
	SchemaCompactEndpoint       string `json:"schema_compact_endpoint"`
	StreamsEndpoint             string `json:"streams_endpoint"`
	EventSubscriptionsEndpoint  string `json:"event_subscriptions_endpoint"`

	ControlSurface ControlSurface `json:"control_surface"`
}

// ServerMetadata is the RFC 8414 document of the authorization server.
type ServerMetadata struct {
	Issuer                      string   `json:"issuer"`
	TokenEndpoint               string   `json:"token_endpoint"`
	DeviceAuthorizationEndpoint string   `json:"device_authorization_endpoint"`
	RegistrationEndpoint        string   `json:"registration_endpoint"`
	IntrospectionEndpoint       string   `json:"introspection_endpoint"`
	RevocationEndpoint          string   `json:"revocation_endpoint"`
	GrantTypes                  []string `json:"grant_types_supported"`
	ResponseTypes               []string `json:"response_types_supported"`
	TokenAuthMethods            []string `json:"token_endpoint_auth_methods_supported"`
	RevocationAuthMethods       []string `json:"revocation_endpoint_auth_methods_supported"`

	AuthorizationEndpoint string   `json:"authorization_endpoint"`
	PushedRequestEndpoint string   `json:"pushed_authorization_request_endpoint"`
	AgentConnectEndpoint  string   `json:"agent_connect_endpoint"`
	CodeChallengeMethods  []string `json:"code_challenge_methods_supported"`
	DetailsTypes          []string `json:"authorization_details_types_supported"`
	IssuerInResponse      bool     `json:"authorization_response_iss_parameter_supported"`

	// PDPPDetailsTypes repeats DetailsTypes under the protocol's own name.
	PDPPDetailsTypes    []string `json:"pdpp_authorization_details_types_supported"`
	RegistrationModes   []string `json:"pdpp_registration_modes_supported"`
	ConnectCapabilities []string `json:"pdpp_provider_connect_capabilities"`
	// Sources lists the built-in connectors, as authorization_details names them.
	Sources        []GrantSource   `json:"pdpp_sources_supported"`
	PublicClients  []PublicClient  `json:"pdpp_pre_registered_public_clients"`
	DeviceProfiles []DeviceProfile `json:"pdpp_device_authorization_profiles_supported"`
}

// PublicClient is a client that needs no registration.
type PublicClient struct {
	ClientID   string `json:"client_id"`
	ClientName string `json:"client_name"`
	AuthMethod string `json:"token_endpoint_auth_method"`
}

// DeviceProfile is a kind of access that the device flow gives.
type DeviceProfile struct {
	Profile   string `json:"profile"`
	TokenKind string `json:"pdpp_token_kind"`
}
