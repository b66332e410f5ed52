package daemon

func (d *daemon) wireAgents() {}
