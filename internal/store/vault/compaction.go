package vault

import (
	"math/bits"
)

// Runs of about the same size are merged once there are enough of them, so an
// item is rewritten a few times in all, and a read consults a few runs.
const (
	segmentsPerTier      = 8
	smallSegmentsPerTier = 4
)

// dueForCompaction returns the runs to merge next, if any.
func dueForCompaction(runs []keySegment) []keySegment {
	tiers := map[int][]keySegment{}
	for _, r := range runs {
		tier := (bits.Len(uint(r.Records/(maxMemtableRecords/2))) + 2) / 3
		if tiers[tier] = append(tiers[tier], r); len(tiers[tier]) == segmentsPerTier || tier == 0 && len(tiers[tier]) == smallSegmentsPerTier {
			return tiers[tier]
		}
	}
	return nil
}
