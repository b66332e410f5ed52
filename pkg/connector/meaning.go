package connector

import (
	"cmp"
	"encoding/json"
	"reflect"
	"slices"
)

// Meaning says what a stream's top-level fields stand for. Search, statistics
// and the pages that show a record all go by it. Each list is in order of
// preference: the first field that has a value in a record is the one that counts.
type Meaning struct {
	// Kind is one of the Kind constants, or "" for any other thing.
	Kind string `json:"kind,omitempty"`
	// Time is when the thing happened, and then its fallbacks.
	Time Names `json:"time,omitempty"`
	// Title is what a record is called. That of a payment is its payee.
	Title Names `json:"title,omitempty"`
	// Text is its body, description or note.
	Text Names `json:"text,omitempty"`
	// Party is who sent or wrote it.
	Party Names `json:"party,omitempty"`
	// Addresses all hold email addresses or phone numbers of its parties, at any depth.
	Addresses Names `json:"addresses,omitempty"`
	// Labels all hold its folders, labels or flags.
	Labels Names `json:"labels,omitempty"`
	// Size is its size in bytes. A nested field is written "parent.child".
	Size Names `json:"size,omitempty"`
	// Amount is a sum of money, in the currency that the field Currency names.
	Amount   string `json:"amount,omitempty"`
	Currency string `json:"currency,omitempty"`
	// Columns is an object whose members are the cells of a table's row.
	Columns string `json:"columns,omitempty"`
	// Original is the field that holds the item's own bytes, as an [Original]. They show
	// every field, so a grant has them only if it names that field.
	Original string `json:"original,omitempty"`
	// Readings is an object that has, for some of those cells, the day or the
	// amount that they stand for, such as "2026-03-02" or "-3000 JPY".
	Readings string `json:"readings,omitempty"`
}

// The values of [Meaning.Kind]. A KindEvent may repeat, by the fields of the
// ical connector. A KindRow is a transaction if it has an amount.
const (
	KindMessage     = "message"
	KindEvent       = "event"
	KindContact     = "contact"
	KindTransaction = "transaction"
	KindOrder       = "order"
	KindRow         = "row"
)

// UnmarshalJSON passes over members of another shape, as [Search.UnmarshalJSON] does.
func (m *Meaning) UnmarshalJSON(text []byte) error {
	type plain Meaning
	_ = json.Unmarshal(text, (*plain)(m))
	return nil
}

// fillMeaning infers the meaning of a stream that declares none, from the usual
// names of fields. A stream whose schema lists no fields may have any of them.
func (s *Stream) fillMeaning() {
	if reflect.ValueOf(s.Meaning).IsZero() {
		s.Meaning = inferMeaning(s.Fields())
	}
	if len(s.Meaning.Time) > 0 || s.ConsentTimeField == "" {
		return
	}
	s.Meaning.Time = Names{s.ConsentTimeField}
	if s.Meaning.Kind == KindMessage && s.ConsentTimeField != "received_at" && slices.Contains(s.Fields(), "received_at") {
		s.Meaning.Time = append(s.Meaning.Time, "received_at")
	}
}

func inferMeaning(declared []string) Meaning {
	among := func(names ...string) (found Names) {
		for _, name := range names {
			if len(declared) == 0 || slices.Contains(declared, name) {
				found = append(found, name)
			}
		}
		return found
	}
	m := Meaning{
		Title:     among("title", "subject", "summary", "name", "full_name", "product_name", "payee"),
		Text:      among("body", "text", "description", "note", "memo"),
		Party:     among("from", "sender", "author"),
		Addresses: among("from", "from_address", "from_email", "sender", "author", "to", "cc", "bcc", "recipients", "organizer", "attendees", "participants", "email", "emails", "phone", "phones"),
		Labels:    among("labels", "mailbox", "folder", "categories", "tags"),
		Size:      among("size_bytes", "size"),
		Amount:    cmp.Or(among("amount", "total_owed")...),
		Currency:  cmp.Or(among("currency")...),
	}
	has := func(name string) bool { return slices.Contains(declared, name) }
	if has("values") {
		m.Columns = "values"
	}
	switch {
	case has("subject") && (has("from") || has("sender") || has("from_email") || has("to")):
		m.Kind = KindMessage
	case has("start") && has("rrule"):
		m.Kind = KindEvent
	case has("amount"):
		m.Kind = KindTransaction
	case has("full_name") && (has("emails") || has("phones")):
		m.Kind = KindContact
	}
	return m
}
