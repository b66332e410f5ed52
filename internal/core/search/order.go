package search

import (
	"context"
	"time"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
)

// byTime fills the page newest or oldest first. Records without a time come last.
func (s *request) byTime(ctx context.Context, page *reads.Merger) error {
	for _, src := range s.sources {
		if err := src.byTime(ctx, page); err != nil {
			return err
		}
	}
	return nil
}

func (src *source) byTime(ctx context.Context, page *reads.Merger) error {
	asStored := page.Descending && src.newestAsStored()
	offer := func(entry recordlog.Entry) {
		if !asStored {
			entry.Order = src.timeOrder(entry)
		}
		if h := (reads.Hit{Slice: src.slice, Entry: entry}); page.HasRoomFor(h) && src.plan.Matches(entry.Data) {
			page.Offer(h)
		}
	}
	sparse, err := src.finder.Sparse(ctx, page.Limit)
	if err != nil {
		return err
	}
	if sparse || !asStored && !src.inTimeOrder() {
		return src.finder.Candidates(ctx, nil, offer)
	}
	page.Keep = func(_ *grants.Slice, entry recordlog.Entry) bool {
		return (asStored || entry.Order < jsonfield.AfterInstants) && src.plan.Matches(entry.Data)
	}
	if err := page.Take(ctx, src.slice); err != nil || asStored {
		return err
	}
	return src.eachOutOfOrder(ctx, offer)
}

// inTimeOrder reports whether the store keeps the records in the order of their time, as far as they have one.
func (src *source) inTimeOrder() bool {
	times := src.slice.TimeFields()
	return times != nil && times[0] == src.slice.CursorField
}

// newestAsStored reports whether the stream's own order is the best that can be
// had for newest first. It may go by another time, such as that of the last change.
func (src *source) newestAsStored() bool {
	if src.inTimeOrder() {
		return len(src.slice.TimeFields()) == 1 && src.slice.Meaning.Columns == ""
	}
	return src.slice.TimeFields() == nil || src.slice.HoldsTimes(src.slice.CursorField)
}

// eachOutOfOrder visits the records whose cursor field holds no date or time.
func (src *source) eachOutOfOrder(ctx context.Context, visit func(recordlog.Entry)) error {
	return src.slice.Scan(ctx, jsonfield.AfterInstants, "", false, func(entry recordlog.Entry) bool {
		visit(entry)
		return true
	})
}

// timeOrder returns the order value of a record's time. Like the store, it puts a date at its midnight in UTC.
func (src *source) timeOrder(entry recordlog.Entry) string {
	if src.inTimeOrder() && entry.Order < jsonfield.AfterInstants {
		return entry.Order
	}
	if moment, known := src.slice.TimeOf(entry.Data, time.UTC); known {
		return jsonfield.InstantOrder(moment.At)
	}
	// Rows without a date keep their sequence among themselves.
	if src.slice.Shows(src.slice.CursorField) {
		return jsonfield.OrderNull + entry.Order
	}
	return jsonfield.OrderNull
}
