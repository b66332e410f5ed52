package daemon

func (d *daemon) wireReads() {}
