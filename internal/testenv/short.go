package testenv

import (
	"flag"
	"os"
	"testing"
)

// Repeats returns how often to repeat a random trial: n times, or a third of that with -short or in an everyday run.
func Repeats(n int) int {
	if testing.Short() || Everyday() {
		return (n + 2) / 3
	}
	return n
}

// Everyday reports whether this is neither pass of CI, and -run has not asked for particular tests.
func Everyday() bool {
	return !Thorough() && !Race() && flag.Lookup("test.run").Value.String() == ""
}

// Exhaustive marks a test of many cases of what a script shows once. An everyday run leaves it out.
func Exhaustive(t testing.TB) {
	t.Helper()
	if Everyday() {
		t.Skip("exhaustive: it runs in CI, with PDPP_TEST_ALL=1, and when -run names it")
	}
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

// Thorough reports whether this run leaves nothing out, as CI's first pass does.
func Thorough() bool {
	return !testing.Short() && (os.Getenv("PDPP_TEST_ALL") == "1" || os.Getenv("PDPP_TEST_NO_SKIP") == "1")
}

// Costly marks a test that needs a browser, a disk of its own or another build. Only a thorough run has it.
func Costly(t testing.TB) {
	t.Helper()
	if !Thorough() {
		t.Skip("costly: it runs in CI, and with PDPP_TEST_ALL=1")
	}
}
