package home

// Intents is the directory that holds what pending intents will apply.
func (d Dir) Intents() string { return d.path("intents") }
