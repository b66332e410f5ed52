package testenv

import "testing"

// Repeats returns how often to repeat a random trial: n times, or a third of that with -short.
func Repeats(n int) int {
	if testing.Short() {
		return (n + 2) / 3
	}
	return n
}

// Quick reports whether this is the run between two edits: -short without the
// race detector. With the detector, -short is CI's pass, which keeps far more.
func Quick() bool { return testing.Short() && !Race() }

// Slow marks a test that the quick run leaves out, and the race pass keeps.
func Slow(t testing.TB) {
	t.Helper()
	if Quick() {
		t.Skip("too slow for -short")
	}
}

// Costly marks a test that -short leaves out, even from the race pass.
func Costly(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("too costly for -short")
	}
}
