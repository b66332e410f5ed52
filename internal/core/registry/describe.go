package registry

import (
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// The values of api.Connector.Modality.
const (
	ModalityLocal   = "local_collector"
	ModalityBrowser = "browser_bound"
	ModalityNetwork = "api_network"
	ModalityUnknown = "unknown"
)

// Modality says how the connector reaches its source, going by its bindings.
func (c *Connector) Modality() string {
	switch {
	case c.Requires("browser", "browser_automation", "browser_profile"):
		return ModalityBrowser
	case c.Requires("filesystem"):
		return ModalityLocal
	case c.Requires("network"):
		return ModalityNetwork
	}
	return ModalityUnknown
}

// Describe returns the connector as routes show it, without its connections.
func (c *Connector) Describe() api.Connector {
	out := api.Connector{
		Object: "owner_connector_template", ConnectorID: c.Key, ConnectorKey: c.Key,
		DisplayName: c.DisplayName, Description: c.Description, Version: c.Version,
		BuiltIn: c.BuiltIn, IngestOnly: c.IngestOnly(), AuthKind: c.Capabilities.Auth.Kind, Modality: c.Modality(),
		StreamCount: len(c.Streams), Inputs: c.describeInputs(), Sandbox: c.describeSandbox(), ReplacesBuiltIn: c.ReplacesBuiltIn,
		Connections: []api.ConnectionSummary{}, SupportedActions: []api.Action{},
		RegistrationStatus: "registered", Listing: api.Listing{Tier: "development"},
	}
	if c.BuiltIn {
		out.Listing.Tier = "supported"
	}
	for _, stream := range c.Streams {
		described := api.ConnectorStream{
			Name: stream.Name, Description: stream.Description, CursorField: stream.CursorField, Meaning: stream.Meaning,
			Fields: append([]string{}, stream.Fields()...), PrimaryKey: append([]string{}, stream.PrimaryKey...),
		}
		for _, view := range stream.Views {
			if view.ID == "summary" {
				described.SummaryFields = view.Fields
			}
		}
		out.Streams = append(out.Streams, described)
	}
	return out
}

// DescribeInputs returns inputs as routes show them.
func DescribeInputs(inputs []connector.Input) []api.ConnectorInput {
	out := make([]api.ConnectorInput, len(inputs))
	for i, in := range inputs {
		out[i] = api.ConnectorInput{
			Name: in.Name, Label: in.Label, Description: in.Description,
			Required: in.Required, Secret: in.Secret, Path: in.Path, Aliases: in.Env,
		}
	}
	return out
}
