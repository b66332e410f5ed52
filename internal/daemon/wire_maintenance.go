package daemon

import (
	"pdpp/internal/core/backup"
	"pdpp/internal/core/doctor"
	"pdpp/internal/serve/httpapi"
)

func (d *daemon) wireMaintenance() {
	d.api.Add(httpapi.DoctorRoutes(doctor.New(d.opts.Home, d.db, d.connections, d.key))...)
	d.api.Add(httpapi.BackupRoutes(backup.New(d.opts.Home, d.db, d.connections, d.audit, d.key))...)
}
