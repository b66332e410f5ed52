//go:build !crashpoints

// Package crashpoint marks the steps between which tests kill the daemon.
// Without the crashpoints build tag it compiles to nothing.
package crashpoint

// At marks a step.
func At(string) {}

// Skips reports whether a test has turned a step off.
func Skips(string) bool { return false }
