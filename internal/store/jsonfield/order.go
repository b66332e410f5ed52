package jsonfield

import (
	"encoding/binary"
	"math"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// An order value starts with its kind, and none is a prefix of another, so
// that the record's key can follow it in an index key.
const (
	orderInstant = "\x01"
	orderNumber  = "\x02"
	orderText    = "\x03"
	// OrderNull is the order value of a missing or null cursor field.
	OrderNull = "\xf0"
)

// AfterInstants lies after the order value of every date and time, and before all others.
const AfterInstants = orderNumber

// InstantOrder returns the order value of a time.
func InstantOrder(t time.Time) string {
	seconds := binary.BigEndian.AppendUint64([]byte(orderInstant), uint64(t.Unix())^1<<63)
	return string(binary.BigEndian.AppendUint32(seconds, uint32(t.Nanosecond())))
}

// maxOrderText is how much of a text value takes part in ordering.
const maxOrderText = 256

// OrderValue encodes a JSON value so that byte order is its natural order.
// Dates and times compare as instants, whatever their offsets.
func OrderValue(value gjson.Result) string {
	switch value.Type {
	case gjson.Null, gjson.JSON:
		return OrderNull
	case gjson.Number:
		bits := math.Float64bits(value.Num + 0) // adding zero turns -0 into 0
		if bits>>63 == 1 {
			bits = ^bits
		} else {
			bits |= 1 << 63
		}
		return string(binary.BigEndian.AppendUint64([]byte(orderNumber), bits))
	}
	text := value.String()
	if t, ok := ParseInstant(text); ok {
		return InstantOrder(t)
	}
	return orderText + strings.ReplaceAll(text[:min(len(text), maxOrderText)], "\x00", "\x01") + "\x00"
}

// ParseInstant reads an RFC 3339 time, or a date or a time with no offset as UTC.
func ParseInstant(text string) (time.Time, bool) {
	if len(text) < len(time.DateOnly) || text[4] != '-' {
		return time.Time{}, false
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly, "2006-01-02T15:04:05", time.DateTime} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, true
		}
	}
	return time.Time{}, false
}
