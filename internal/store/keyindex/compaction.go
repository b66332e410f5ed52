package keyindex

import (
	"math/bits"
)

// Segments of about the same size are merged once there are enough of them, so an
// item is rewritten a few times in all, and a read consults a few segments.
const (
	segmentsPerTier      = 8
	smallSegmentsPerTier = 4
)

// DueForCompaction returns the segments to merge next, if any.
func DueForCompaction(segments []Segment) []Segment {
	tiers := map[int][]Segment{}
	for _, segment := range segments {
		tier := (bits.Len(uint(segment.Records/(MaxMemtableRecords/2))) + 2) / 3
		tiers[tier] = append(tiers[tier], segment)
		if len(tiers[tier]) == segmentsPerTier || tier == 0 && len(tiers[tier]) == smallSegmentsPerTier {
			return tiers[tier]
		}
	}
	return nil
}
