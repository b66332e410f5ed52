package daemon

func (d *daemon) wireMaintenance() {}
