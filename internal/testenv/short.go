package testenv

import "testing"

// Repeats returns how often to repeat a random trial: n times, or a third of that with -short.
func Repeats(n int) int {
	if testing.Short() {
		return (n + 2) / 3
	}
	return n
}

// Bulky marks a test that is slow for the amount that it sends, which -short leaves out.
func Bulky(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("too bulky for -short")
	}
}
