package home

// Restoring is the directory in which a restore is put together.
func (d Dir) Restoring() string { return d.path("restoring") }

// Restored is that directory once it is complete, until its parts are in place.
func (d Dir) Restored() string { return d.path("restored") }
