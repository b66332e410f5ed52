package daemon

type automationParts struct{}

func (d *daemon) wireAutomation() {}
