package daemon

import (
	"pdpp/internal/core/intents"
	"pdpp/internal/serve/console"
	"pdpp/internal/serve/httpapi"
)

func (d *daemon) wireConsole(waiting *intents.Service) {
	d.api.Add(httpapi.ConsoleRoutes(d.auth)...)
	console.Serve(d.api, d.auth, d.connections, waiting, d.key)
}
