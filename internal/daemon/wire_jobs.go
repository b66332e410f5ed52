package daemon

type jobParts struct{}

func (d *daemon) wireJobs() {}
