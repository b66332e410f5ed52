package registry

import (
	"slices"

	"pdpp/internal/domain/mailhosts"
	"pdpp/pkg/connector"
)

// UsesOAuth reports whether the connector can sign in with OAuth.
func (c *Connector) UsesOAuth() bool { return c.Capabilities.Auth.Kind == connector.AuthOAuth }

// OAuthOnly reports whether the connector declares no other way to sign in.
func (c *Connector) OAuthOnly() bool {
	return c.UsesOAuth() && len(c.Setup.CredentialCapture.Fields) == 0
}

// TakesSecret reports whether the connector declares a secret.
func (c *Connector) TakesSecret() bool {
	return slices.ContainsFunc(c.Inputs(), func(in connector.Input) bool { return in.Secret })
}

// IsMail reports whether it is the built-in mail connector, whose way of
// signing in depends on the account's provider.
func (c *Connector) IsMail() bool { return c.BuiltIn && c.Key == mailhosts.ConnectorKey }
