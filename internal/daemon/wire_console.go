package daemon

import (
	"pdpp/internal/console"
	"pdpp/internal/httpapi"
	"pdpp/internal/intents"
)

func (d *daemon) wireConsole(waiting *intents.Service) {
	d.api.Add(httpapi.ConsoleRoutes(d.auth)...)
	console.Serve(d.api, d.auth, d.connections, waiting, d.key)
}
