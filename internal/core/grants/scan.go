package grants

import (
	"context"
	"strconv"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

// stint bounds one transaction of a scan, which holds up the store's writer.
type stint struct{ entries, bytes int }

const (
	stintEntries = 5000
	stintBytes   = 4 << 20
)

func (s *stint) spend(e recordlog.Entry) { s.entries, s.bytes = s.entries+1, s.bytes+len(e.Data) }

func (s *stint) over() bool { return s.entries >= stintEntries || s.bytes >= stintBytes }

// inStints calls scan, which resumes where it stopped, until visit has had
// enough or the entries run out.
func (s *Slice) inStints(ctx context.Context, scan func(*vault.Store, recordlog.Visitor) error, visit recordlog.Visitor) error {
	for more := true; more; {
		if err := ctx.Err(); err != nil {
			return err
		}
		var spent stint
		more = false
		err := s.read(func(store *vault.Store) error {
			return scan(store, func(e recordlog.Entry) bool {
				spent.spend(e)
				if !visit(e) {
					return false
				}
				more = spent.over()
				return !more
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Scan visits the live records past the position after, in the order of
// recordlog.ComparePositions. It gives up at the position stop, if that is not "",
// whether or not the caller sees the record there. visit must not block.
func (s *Slice) Scan(ctx context.Context, after, stop string, descending bool, visit recordlog.Visitor) error {
	if s.holding().Records == 0 {
		return nil
	}
	if first, last := s.bounds(descending); first != "" {
		if after == "" || recordlog.ComparePositions(after, first, descending) < 0 {
			after = first
		}
		if stop == "" || recordlog.ComparePositions(last, stop, descending) < 0 {
			stop = last
		}
	}
	scan := func(store *vault.Store, visit recordlog.Visitor) error {
		return store.ScanSome(s.Name, after, descending, s.wanted, visit)
	}
	return s.inStints(ctx, scan, func(e recordlog.Entry) bool {
		after = e.Position()
		if stop != "" && recordlog.ComparePositions(after, stop, descending) > 0 {
			return false
		}
		return !s.admits(e) || visit(s.redact(e))
	})
}

// bounds returns the positions between which a time range lies, if the records
// are in the order of that time. They only save work: admits still decides.
func (s *Slice) bounds(descending bool) (first, last string) {
	limit := s.terms.Time
	if limit == nil || limit.Field != s.CursorField || !s.HoldsTimes(limit.Field) {
		return "", ""
	}
	span := s.period().span()
	first, last = position(span.Since, "\x00"), position(span.Until, jsonfield.OrderValue(gjson.Result{Type: gjson.String}))
	if descending {
		return last, first
	}
	return first, last
}

func position(t *time.Time, open string) string {
	if t == nil {
		return open
	}
	return jsonfield.OrderValue(gjson.Parse(strconv.Quote(t.Format(time.RFC3339Nano))))
}

func (s *Slice) scanLog(ctx context.Context, after uint64, visit recordlog.Visitor) error {
	scan := func(store *vault.Store, visit recordlog.Visitor) error { return store.ScanLog(s.Name, after, visit) }
	return s.inStints(ctx, scan, func(e recordlog.Entry) bool {
		after = e.Seq
		return !s.admits(e) || visit(e)
	})
}

// Each visits the live records in no useful order. visit must not block.
func (s *Slice) Each(ctx context.Context, visit func(recordlog.Entry)) error {
	return s.EachAfter(ctx, 0, visit)
}

// EachAfter is Each for the records that last changed after a version of the store.
func (s *Slice) EachAfter(ctx context.Context, after uint64, visit func(recordlog.Entry)) error {
	return s.scanLog(ctx, after, func(e recordlog.Entry) bool {
		if !e.Deleted {
			visit(s.redact(e))
		}
		return true
	})
}

// Span is the changes to a stream after one version of its store, up to and
// including another.
type Span struct{ After, UpTo uint64 }

// Head returns the version of the store at the stream's last change.
func (s *Slice) Head() (version uint64, err error) {
	err = s.read(func(store *vault.Store) error {
		version = store.Summary().Streams[s.Name].Seq
		return nil
	})
	return version, err
}

// Horizon returns the version from before which the stream's changes can no longer be told.
func (s *Slice) Horizon() (version uint64, err error) {
	err = s.read(func(store *vault.Store) error {
		version = store.Summary().Streams[s.Name].Horizon
		return nil
	})
	return version, err
}

// Changes visits the records and tombstones whose last change that the caller
// could notice lies in the span, resuming past the Entry.Seq resume. It reads
// beyond the span, since a later change to a hidden field moves a record there.
func (s *Slice) Changes(ctx context.Context, span Span, resume uint64, visit recordlog.Visitor) error {
	if span.UpTo <= span.After {
		return nil
	}
	return s.scanLog(ctx, max(span.After, resume), func(e recordlog.Entry) bool {
		at := e.ChangedAt(s.Shows)
		return at <= span.After || at > span.UpTo || visit(s.redact(e))
	})
}

// Tally is how many records a caller sees, and when they last changed.
type Tally struct {
	Records   int64
	UpdatedAt time.Time
}

// Tally counts the slice. If some records are hidden, it reads the whole stream.
func (s *Slice) Tally(ctx context.Context) (tally Tally, err error) {
	if held := s.holding(); s.admitsAll() || held.Records == 0 {
		tally.Records = held.Records
		if s.admitsAll() {
			tally.UpdatedAt = held.UpdatedAt
		}
		return tally, nil
	}
	err = s.scanLog(ctx, 0, func(e recordlog.Entry) bool {
		if !e.Deleted {
			tally.Records++
		}
		if e.EmittedAt.After(tally.UpdatedAt) {
			tally.UpdatedAt = e.EmittedAt
		}
		return true
	})
	return tally, err
}
