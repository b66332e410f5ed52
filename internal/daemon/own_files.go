package daemon

// ownFiles lists the places that hold data or keys.
func (d *daemon) ownFiles() ([]string, error) {
	home := d.opts.Home
	return []string{string(home), home.KeyFile(), home.Keys()}, nil
}
