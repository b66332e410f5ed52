package testenv

import "testing"

// Repeats returns how often to repeat a random trial: n times, or a third of that with -short.
func Repeats(n int) int {
	if testing.Short() {
		return (n + 2) / 3
	}
	return n
}

// Costly marks a test that -short leaves out.
func Costly(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("too costly for -short")
	}
}
