// Package must holds the checks that every test needs. Tests import it with a dot.
package must

import "testing"

// Got returns a value to the test that it is then given, or ends that test with err.
func Got[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		NoError(t, err)
		return value
	}
}

// NoError ends a test with err, unless that is nil.
func NoError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Must is Got for helpers and goroutines that have no test to end. It panics.
func Must[T any](value T, err error) T {
	Check(err)
	return value
}

// Check is NoError in the same way.
func Check(err error) {
	if err != nil {
		panic(err)
	}
}
