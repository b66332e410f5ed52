package grants

import (
	"slices"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Stream is one connector's stream, and the fields of it that a caller sees.
type Stream struct {
	connector.Stream
	ConnectorKey string
	SourceID     string
	// GrantID is empty for an owner.
	GrantID string
	terms   controldb.GrantStream
}

// Shows reports whether the caller sees a top-level field.
func (s Stream) Shows(field string) bool {
	if s.hidesOriginal() && field == s.Meaning.Original {
		return false
	}
	return s.terms.AllFields || slices.Contains(s.terms.Fields, field)
}

// hidesOriginal holds for a grant of all the fields of a stream that declares none.
func (s Stream) hidesOriginal() bool {
	return s.terms.AllFields && s.GrantID != "" && s.Meaning.Original != ""
}

// ShownFields returns the fields that the caller sees, as far as they are known.
func (s Stream) ShownFields() []string {
	if s.terms.AllFields {
		return s.Fields()
	}
	return s.terms.Fields
}

// TimeField returns the field that gives a record's time, if the caller sees it.
func (s Stream) TimeField() string {
	if !s.Shows(s.ConsentTimeField) {
		return ""
	}
	return s.ConsentTimeField
}

// TimeConstraint returns the limit on the records' times, or nil.
func (s Stream) TimeConstraint() *api.TimeConstraint { return s.terms.Time }

// Property returns a field's part of the schema.
func (s Stream) Property(field string) gjson.Result {
	return gjson.GetBytes(s.Schema, "properties."+gjson.Escape(field))
}

// HoldsTimes reports whether the schema calls a field a date or a time.
func (s Stream) HoldsTimes(field string) bool {
	format := s.Property(field).Get("format").Str
	return format == "date" || format == "date-time"
}
