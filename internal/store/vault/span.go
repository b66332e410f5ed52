package vault

// span is the positions strictly between two, walked from one to the other.
type span struct {
	from, to   string
	descending bool
	// wanted may be nil.
	wanted func(seq uint64) bool
}

const pastAllPositions = "\xff"

func spans(after string, descending bool) []span {
	nulls := span{from: pastAllPositions, to: OrderNull, descending: true}
	switch {
	case !descending:
		return []span{{from: after, to: pastAllPositions}}
	case after == "":
		return []span{{from: OrderNull, descending: true}, nulls}
	case isNull(after):
		nulls.from = after
		return []span{nulls}
	}
	return []span{{from: after, descending: true}, nulls}
}

func (s span) holds(position string) bool {
	if s.descending {
		return position > s.to
	}
	return position < s.to
}
