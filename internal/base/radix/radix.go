// Package radix sorts many things by eight bytes of each, in a fraction of the time that comparing them takes.
package radix

import "slices"

// Rank stands for the thing at Index.
type Rank struct {
	Start uint64
	Index int
}

// Sort orders ranks by Start, and those with the same one by tie.
func Sort(ranks []Rank, tie func(a, b Rank) int) {
	// The passes are even in number, so the last one fills ranks.
	from, to := ranks, make([]Rank, len(ranks))
	for shift := 0; shift < 64; shift += 8 {
		var ends [257]int
		for _, r := range from {
			ends[1+int(byte(r.Start>>shift))]++
		}
		for i := range 256 {
			ends[i+1] += ends[i]
		}
		for _, r := range from {
			at := &ends[byte(r.Start>>shift)]
			to[*at] = r
			*at++
		}
		from, to = to, from
	}
	for rest := ranks; len(rest) > 0; {
		same := 1
		for same < len(rest) && rest[same].Start == rest[0].Start {
			same++
		}
		if same > 1 {
			slices.SortFunc(rest[:same], tie)
		}
		rest = rest[same:]
	}
}
