//go:build !crashpoints

// Package crashpoint marks the steps between which tests kill the daemon.
// Without the crashpoints build tag it compiles to nothing.
package crashpoint

// At marks a step.
func At(string) {}
