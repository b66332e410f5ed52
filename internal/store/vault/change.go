package vault

import (
	"bytes"
	"time"
)

// Change adds, replaces or removes one record.
type Change struct {
	Stream string
	Key    string
	Delete bool
	// Data is a JSON object, which the store keeps as it is.
	Data      []byte
	EmittedAt time.Time
	// Order is OrderValue of the record's cursor field.
	Order string
	// TimeField names the one field that a tombstone keeps, so that it is shown
	// only to grants whose time range held the record.
	TimeField string
}

// successor returns the entry that follows old, which is live or nil, unless the change makes no difference.
func successor(old *Entry, change *Change, seq uint64) (next Entry, differs bool) {
	live := old != nil
	next = Entry{Key: change.Key, Seq: seq, Data: change.Data, EmittedAt: change.EmittedAt, Order: change.Order, created: seq}
	switch {
	case change.Delete:
		if live {
			next.Deleted, next.Order, next.created = true, old.Order, old.created
			next.Data = onlyField(old.Data, change.TimeField)
		}
		return next, live
	case !live || old.Lost:
		return next, true
	case bytes.Equal(old.Data, change.Data):
		return next, false
	}
	changed := changedFields(old.Data, change.Data)
	next.created = old.created
	for _, f := range old.fields {
		if !changed[f.name] {
			next.fields = append(next.fields, f)
		}
	}
	for name := range changed {
		next.fields = append(next.fields, fieldChange{name: name, seq: seq})
	}
	return next, len(changed) > 0
}
