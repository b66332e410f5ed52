package daemon

type readParts struct{}

func (d *daemon) wireReads() {}
