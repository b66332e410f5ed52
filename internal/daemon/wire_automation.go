package daemon

func (d *daemon) wireAutomation() {}
