package stats

import (
	"fmt"
	"hash/maphash"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/money"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/figures"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// postingDays is how far apart two files may date one payment: one by the purchase, the other by its booking.
const postingDays = 3

// overlaps finds the connections whose records should probably not be counted together.
type overlaps struct {
	seed maphash.Seed
	// books is nil for a slice that has no other to overlap with.
	books map[*grants.Slice]*book
	order []*book
	// holders gives, for the hash of each message's, event's or card's key, the first book that had it.
	holders map[uint64]*book
}

// book is what has been counted of one slice.
type book struct {
	slice *grants.Slice
	// days holds the days of the payments of each amount, by its bits.
	days        map[uint64][]int64
	first, last int64
	// repeats counts the records that an earlier book had.
	repeats map[*book]int
	// summed holds the currencies that it added to the sum.
	summed map[string]bool
}

func newOverlaps(sources []*grants.Slice) *overlaps {
	o := &overlaps{seed: maphash.MakeSeed(), books: map[*grants.Slice]*book{}, holders: map[uint64]*book{}}
	for _, slice := range sources {
		if slices.ContainsFunc(sources, func(other *grants.Slice) bool { return mayOverlap(slice, other) }) {
			o.books[slice] = &book{slice: slice, days: map[uint64][]int64{}, first: math.MaxInt64, last: math.MinInt64, repeats: map[*book]int{}, summed: map[string]bool{}}
			o.order = append(o.order, o.books[slice])
		}
	}
	return o
}

func mayOverlap(a, b *grants.Slice) bool {
	return a.Connection.ID != b.Connection.ID && (a.Meaning.Amount != "" && b.Meaning.Amount != "" || a.Meaning.Kind != "" && a.Meaning.Kind == b.Meaning.Kind)
}

func (o *overlaps) add(slice *grants.Slice, entry recordlog.Entry) {
	b := o.books[slice]
	if b == nil {
		return
	}
	if slice.Meaning.Amount == "" {
		key := maphash.String(o.seed, slice.Meaning.Kind+entry.Key)
		if holder := o.holders[key]; holder == nil {
			o.holders[key] = b
		} else if holder != b {
			b.repeats[holder]++
		}
		return
	}
	amount, valued := money.ParseAmount(jsonfield.Get(entry.Data, slice.Meaning.Amount))
	moment, dated := slice.TimeOf(entry.Data, time.UTC)
	if !valued || !dated {
		return
	}
	value, _ := strconv.ParseFloat(amount.String(), 64) // it is a plain decimal
	key, day := math.Float64bits(value), moment.At.Unix()/(24*60*60)
	b.days[key], b.first, b.last = append(b.days[key], day), min(b.first, day), max(b.last, day)
}

func (o *overlaps) noteSum(slice *grants.Slice, currency string) {
	if b := o.books[slice]; b != nil && !b.summed[currency] {
		b.summed[strings.Clone(currency)] = true
	}
}

// sharedPayments counts the payments of the same amount and about the same day, if
// they are most of what one of the two has for the time that both cover.
func sharedPayments(a, b *book) (shared int) {
	if len(a.days) == 0 || len(b.days) == 0 {
		return 0
	}
	sameDay := 0
	for amount, mine := range a.days {
		theirs := b.days[amount]
		slices.Sort(mine)
		slices.Sort(theirs)
		for len(mine) > 0 && len(theirs) > 0 {
			switch gap := mine[0] - theirs[0]; {
			case gap < -postingDays:
				mine = mine[1:]
			case gap > postingDays:
				theirs = theirs[1:]
			default:
				if gap == 0 {
					sameDay++
				}
				shared, mine, theirs = shared+1, mine[1:], theirs[1:]
			}
		}
	}
	if 2*shared < min(a.between(b.first, b.last), b.between(a.first, a.last)) || shared+sameDay < 2 {
		return 0
	}
	return shared
}

func (b *book) between(first, last int64) (payments int) {
	for _, days := range b.days {
		for _, day := range days {
			if first <= day && day <= last {
				payments++
			}
		}
	}
	return payments
}

func (o *overlaps) warnings() (warnings []api.Warning) {
	const most = 10
	warn := func(code, format string, args ...any) {
		warnings = append(warnings, api.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	var vague, orders, statements []string
	for i, b := range o.order {
		name := b.slice.Connection.DisplayName
		for _, earlier := range o.order[:i] {
			if shared := sharedPayments(earlier, b); shared > 0 && len(warnings) < most {
				warn("likely_overlap", "%s and %s probably overlap: %d of their payments have the same amount and about the same day, and each is counted twice.",
					earlier.slice.Connection.DisplayName, name, shared)
			} else if b.repeats[earlier] > 0 && len(warnings) < most {
				warn("likely_overlap", "%s and %s overlap: both hold %d of the records, and each is counted twice.", earlier.slice.Connection.DisplayName, name, b.repeats[earlier])
			}
		}
		if slices.ContainsFunc(slices.Collect(maps.Keys(b.summed)), func(currency string) bool { return o.isVague(b, currency) }) {
			vague = append(vague, name)
		}
		if len(b.summed) > 0 && b.slice.Meaning.Kind == connector.KindOrder {
			orders = append(orders, name)
		} else if len(b.summed) > 0 {
			statements = append(statements, name)
		}
	}
	if orders != nil && statements != nil {
		warn("likely_overlap", "The orders of %s count what was paid as positive, and may be among the payments of %s. Sum them apart.", reads.Listed(orders, "and"), reads.Listed(statements, "and"))
	}
	if vague != nil {
		warn("unknown_currency", "%s do not say which currency they are in, so their sum is right only if it is the same one. A table's currency setting names it.", reads.Listed(vague, "and"))
	}
	return warnings
}

// isVague reports whether a book shares with another a total that has no currency, or only a sign such as $.
func (o *overlaps) isVague(b *book, currency string) bool {
	return !figures.IsCode(currency) && slices.ContainsFunc(o.order, func(other *book) bool { return other != b && other.summed[currency] })
}
