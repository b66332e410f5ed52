package api

import "time"

// OccurrenceQuery asks for the occurrences that start in [Since, Until). The
// dates of all-day events are placed at the offset from UTC that each bound has.
type OccurrenceQuery struct {
	Source
	Page
	Since time.Time `json:"-" query:"since"`
	Until time.Time `json:"-" query:"until"`
}

// Occurrence is one time that an event takes place.
type Occurrence struct {
	Object string `json:"object"`
	// Start and End are instants in UTC, or dates if the event lasts all day or its zone is unknown.
	Start    string `json:"start"`
	End      string `json:"end,omitempty"`
	AllDay   bool   `json:"all_day"`
	Summary  string `json:"summary"`
	Location string `json:"location,omitempty"`
	// Recurring means that the event is a series, or a moved part of one.
	Recurring bool `json:"recurring"`
	// RecordID is the key of the record that has the event's other fields.
	RecordID     string `json:"record_id"`
	ConnectionID string `json:"connection_id"`
	DisplayName  string `json:"display_name"`
}
