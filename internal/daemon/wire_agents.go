package daemon

type agentParts struct{}

func (d *daemon) wireAgents() {}
