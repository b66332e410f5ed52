package daemon

type credentialParts struct{}

func (d *daemon) wireCredentials() {}
