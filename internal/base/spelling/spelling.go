// Package spelling finds the name that a mistyped one was meant to be.
package spelling

import "strings"

// Closest returns the name that word differs from only in case and punctuation,
// or else by the fewest slips: one in a short word, and two in a long one.
func Closest(word string, names []string) (closest string, found bool) {
	const shortest, long, longest = 4, 10, 128
	typed, allowed := fold(word), 0
	switch {
	case len(typed) == 0 || len(typed) > longest:
		return "", false
	case len(typed) >= long:
		allowed = 2
	case len(typed) >= shortest:
		allowed = 1
	}
	for _, name := range names {
		if d := slips(typed, fold(name)); d <= allowed {
			closest, found, allowed = name, true, d-1
		}
	}
	return closest, found
}

var punctuation = strings.NewReplacer("-", "", "_", "", ".", "", " ", "")

func fold(name string) []rune { return []rune(punctuation.Replace(strings.ToLower(name))) }

// slips counts the letters added, dropped, changed or swapped with a neighbour.
func slips(a, b []rune) int {
	var older, last []int
	for i := 0; i <= len(a); i++ {
		row := make([]int, len(b)+1)
		for j := range row {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = last[j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				row[j] = 1 + min(last[j], row[j-1], older[j-2])
			default:
				row[j] = 1 + min(last[j], row[j-1], last[j-1])
			}
		}
		older, last = last, row
	}
	return last[len(b)]
}
