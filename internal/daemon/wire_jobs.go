package daemon

func (d *daemon) wireJobs() {}
