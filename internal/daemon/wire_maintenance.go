package daemon

import (
	"pdpp/internal/doctor"
	"pdpp/internal/httpapi"
)

func (d *daemon) wireMaintenance() {
	d.api.Add(httpapi.DoctorRoutes(doctor.New(d.opts.Home, d.db, d.connections))...)
}
