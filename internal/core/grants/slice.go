package grants

import (
	"math"
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

// Slice is what one caller sees of one stream of one connection. All that its
// methods return has passed admits and redact, so nothing above them can match,
// count or send more than was granted.
type Slice struct {
	Stream
	Connection controldb.Connection

	stores *connections.Service
	// keys is sorted, and counts only if terms.ByKey.
	keys []string
	// asOf hides the records that appeared after that version of the store.
	asOf *uint64
	// wanted, if not nil, is false for records that Scan need not open.
	wanted func(seq uint64) bool
	// damage is shared by the slices of a scope.
	damage *damage
	// unreadable is why the keys that the grant names could not be read. It fails every read.
	unreadable error
}

// admits decides whether a record, or its tombstone, exists for the caller.
func (s *Slice) admits(e recordlog.Entry) bool {
	if s.asOf != nil && e.CreatedAt() > *s.asOf {
		return false
	}
	if _, listed := slices.BinarySearch(s.keys, e.Key); s.terms.ByKey && !listed {
		return false
	}
	if e.Lost && !e.Deleted {
		// With its time unknown, naming it could reveal a hidden record.
		if s.terms.Time == nil {
			s.damage.note(s.Connection.ID, recordlog.RecordRef{Stream: s.Name, Key: e.Key})
		}
		return false
	}
	if limit := s.terms.Time; limit != nil {
		return s.period().Holds(jsonfield.Get(e.Data, limit.Field))
	}
	return true
}

func (s *Slice) admitsAll() bool { return s.asOf == nil && !s.terms.ByKey && s.terms.Time == nil }

// redact drops the fields that the caller does not see.
func (s *Slice) redact(e recordlog.Entry) recordlog.Entry {
	switch {
	case e.Deleted:
		e.Data = nil
	case !s.terms.AllFields:
		e.Data = KeepFields(e.Data, s.terms.Fields)
	case s.hidesOriginal():
		e.Data = keepFields(e.Data, s.Shows)
	}
	return e
}

// KeepFields returns a copy of a JSON object with only the named members, each
// exactly as it was written.
func KeepFields(object []byte, names []string) []byte {
	return keepFields(object, func(name string) bool { return slices.Contains(names, name) })
}

func keepFields(object []byte, wanted func(name string) bool) []byte {
	kept := append(make([]byte, 0, min(len(object), 1024)), '{')
	gjson.ParseBytes(object).ForEach(func(name, value gjson.Result) bool {
		if wanted(name.Str) {
			if len(kept) > 1 {
				kept = append(kept, ',')
			}
			kept = append(append(append(kept, name.Raw...), ':'), value.Raw...)
		}
		return true
	})
	return append(kept, '}')
}

// A number of seconds this large would be past the year 5000, so it is milliseconds.
const unixMillisFrom = 1e11

// Instant reads a time: a date or an RFC 3339 time, or a Unix time as a number.
func Instant(value gjson.Result) (at time.Time, known bool) {
	if value.Type != gjson.Number {
		return jsonfield.ParseInstant(value.Str)
	}
	millis := value.Num
	if math.Abs(millis) < unixMillisFrom {
		millis *= 1000
	}
	return time.UnixMilli(int64(math.Floor(millis))), math.Abs(millis) < 1000*unixMillisFrom
}

func (s *Slice) holding() controldb.StreamHolding {
	return s.stores.Holdings(s.Connection).Stream(s.Name)
}

func (s *Slice) read(fn func(*vault.Store) error) error {
	if s.unreadable != nil {
		return s.unreadable
	}
	return unlessDeleted(s.stores.Read(s.Connection.ID, fn))
}

// Get returns the live record with that key.
func (s *Slice) Get(key string) (entry recordlog.Entry, found bool, err error) {
	err = s.read(func(store *vault.Store) error {
		stored, ok, err := store.Get(s.Name, key)
		if found = ok && s.admits(stored); found {
			entry = s.redact(stored)
		}
		return err
	})
	return entry, found, err
}
