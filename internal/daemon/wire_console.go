package daemon

import (
	"pdpp/internal/console"
	"pdpp/internal/httpapi"
)

func (d *daemon) wireConsole() {
	d.api.Add(httpapi.ConsoleRoutes(d.auth)...)
	console.Serve(d.api, d.auth, d.connections, d.credentialParts.intents, d.key)
}
