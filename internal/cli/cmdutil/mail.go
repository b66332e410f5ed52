package cmdutil

import (
	"pdpp/internal/domain/mailhosts"
	"pdpp/pkg/api"
)

// IsMail reports whether it is the built-in mail connector, whose way of
// signing in depends on the account's provider.
func IsMail(connector api.Connector) bool {
	return connector.BuiltIn && connector.ConnectorKey == mailhosts.ConnectorKey
}
