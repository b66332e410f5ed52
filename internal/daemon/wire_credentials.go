package daemon

func (d *daemon) wireCredentials() {}
