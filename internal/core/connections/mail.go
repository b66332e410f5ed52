package connections

import (
	"strings"

	"pdpp/internal/core/registry"
	"pdpp/internal/domain/mailhosts"
	"pdpp/pkg/api"
)

// checkMailServer requires the mail connector's host, unless the provider or the address tells it.
func checkMailServer(connector *registry.Connector, settings map[string]string) error {
	switch _, known := mailhosts.ForAccount(settings); {
	case !connector.IsMail() || known || settings["host"] != "":
		return nil
	case settings["provider"] != "":
		return api.Invalid("settings", "provider must be one of %s.", strings.Join(mailhosts.Names(), ", ")).Next("For any other, add --set host=VALUE.")
	}
	return api.Invalid("settings", "The connector %s needs the setting host, since it does not know the server of that address.", connector.Key).Next("Add --set host=VALUE.")
}
