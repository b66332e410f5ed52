// Package naming keeps names apart.
package naming

import (
	"fmt"
	"slices"
	"strings"
)

// Free returns wanted, or "wanted (2)" and so on if it is taken in any case.
func Free(wanted string, taken []string) string {
	name := wanted
	for n := 2; slices.ContainsFunc(taken, func(other string) bool { return strings.EqualFold(other, name) }); n++ {
		name = fmt.Sprintf("%s (%d)", wanted, n)
	}
	return name
}
