// Package termguard keeps Bubble Tea's init from asking the terminal for its
// background colour, which costs five seconds where nothing answers.
//
// It must import nothing but os: that is what gets it initialised first.
package termguard

import "os"

var term, wasSet = os.LookupEnv("TERM")

func init() { _ = os.Setenv("TERM", "dumb") }

// Restore puts TERM back, once every package has been initialised.
func Restore() {
	if wasSet {
		_ = os.Setenv("TERM", term)
	} else {
		_ = os.Unsetenv("TERM")
	}
}
