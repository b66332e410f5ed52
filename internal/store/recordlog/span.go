package recordlog

import (
	"strings"

	"pdpp/internal/store/jsonfield"
)

// Span is the positions strictly between two, walked from one to the other.
type Span struct {
	From, to   string
	Descending bool
	// Wanted may be nil.
	Wanted func(seq uint64) bool
}

const pastAllPositions = "\xff"

// Spans returns what a scan covers past a position. Records with no order value come last in both
// directions.
func Spans(after string, descending bool) []Span {
	nulls := Span{From: pastAllPositions, to: jsonfield.OrderNull, Descending: true}
	switch {
	case !descending:
		return []Span{{From: after, to: pastAllPositions}}
	case after == "":
		return []Span{{From: jsonfield.OrderNull, Descending: true}, nulls}
	case isNull(after):
		nulls.From = after
		return []Span{nulls}
	}
	return []Span{{From: after, Descending: true}, nulls}
}

// Holds reports whether a scan has yet to reach the span's end.
func (s Span) Holds(position string) bool {
	if s.Descending {
		return position > s.to
	}
	return position < s.to
}

// ComparePositions orders two values of Entry.Position. Records with no cursor
// value come last in both directions.
func ComparePositions(a, b string, descending bool) int {
	if aNull, bNull := isNull(a), isNull(b); descending && aNull == bNull {
		a, b = b, a
	}
	return strings.Compare(a, b)
}

func isNull(position string) bool { return strings.HasPrefix(position, jsonfield.OrderNull) }
