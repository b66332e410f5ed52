// Package lazyre compiles regular expressions at their first use. The daemon and every connector are
// one program, so an expression compiled at start-up costs each of them time and memory.
package lazyre

import (
	"regexp"
	"sync"
)

// New returns a function that gives the compiled expression, and panics if it is not valid.
func New(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}
