package api

import (
	"encoding/json"
	"time"
)

// ChangesBeginning is the first value of RecordQuery.ChangesSince.
const ChangesBeginning = "beginning"

// Source narrows a read to one connection, or to one connector's. Without it, a
// read takes in all the connections that the caller sees.
type Source struct {
	ConnectionID string `json:"-" query:"connection_id"`
	ConnectorID  string `json:"-" query:"connector_id"`
	// ConnectorInstanceID is ConnectionID's older name.
	ConnectorInstanceID string `json:"-" query:"connector_instance_id"`
}

// Stream counts what the caller sees of one stream of one connection.
type Stream struct {
	Object              string     `json:"object"`
	Name                string     `json:"name"`
	RecordCount         int64      `json:"record_count"`
	LastUpdated         *time.Time `json:"last_updated"`
	ConnectorID         string     `json:"connector_id"`
	ConnectionID        string     `json:"connection_id"`
	ConnectorInstanceID string     `json:"connector_instance_id"`
	DisplayName         string     `json:"display_name"`
}

// StreamMetadata is a stream as its connector declares it, whatever the grant.
type StreamMetadata struct {
	Object           string          `json:"object"`
	Name             string          `json:"name"`
	ConnectorID      string          `json:"connector_id"`
	Description      string          `json:"description,omitempty"`
	Semantics        string          `json:"semantics,omitempty"`
	Schema           json.RawMessage `json:"schema"`
	PrimaryKey       []string        `json:"primary_key"`
	CursorField      *string         `json:"cursor_field"`
	ConsentTimeField *string         `json:"consent_time_field"`
	// These four are as in the connector's manifest.
	Selection     json.RawMessage `json:"selection"`
	Query         json.RawMessage `json:"query"`
	Views         json.RawMessage `json:"views"`
	Relationships json.RawMessage `json:"relationships"`
}

// StreamSchema is what the caller can read of one connector's stream.
type StreamSchema struct {
	Object      string `json:"object"`
	Name        string `json:"name"`
	ConnectorID string `json:"connector_id"`
	Description string `json:"description,omitempty"`
	// Fields is empty if the stream declares none and all are shown.
	Fields []FieldSchema `json:"fields"`
	// TimeField is the field that time ranges apply to, if the caller sees it.
	TimeField      string          `json:"time_field,omitempty"`
	TimeConstraint *TimeConstraint `json:"time_constraint,omitempty"`
	Connections    []Stream        `json:"connections"`
}

// FieldSchema describes a top-level field.
type FieldSchema struct {
	Name        string `json:"name"`
	Type        string `json:"type,omitempty"`
	Description string `json:"description,omitempty"`
}

// Projection shapes the records of an answer. View and Expand are for owners.
type Projection struct {
	// Fields always comes with those that the schema requires.
	Fields []string `json:"-" query:"fields"`
	View   string   `json:"-" query:"view"`
	// Expand is sent as expand[]=NAME and expand_limit[NAME]=LIMIT.
	Expand []Expansion `json:"-"`
}

// Expansion follows a relationship. A zero Limit means its default.
type Expansion struct {
	Name  string
	Limit int
}

// RecordQuery selects a page of a stream: 25 records by default, 100 at most.
type RecordQuery struct {
	Source
	Projection
	// Order is "desc" (the default) or "asc", over the stream's cursor field.
	Order string `json:"-" query:"order"`
	// Sort is another way to give Order: the cursor field's name, after a "-" for "desc".
	Sort string `json:"-" query:"sort"`
	// ChangesSince is ChangesBeginning, or a RecordPage.NextChangesSince.
	ChangesSince string `json:"-" query:"changes_since"`
	// Count is "exact", or "estimated" which means the same, to count all the records that match.
	Count string `json:"-" query:"count"`
	// Filters, for owners, is sent as filter[FIELD] and filter[FIELD][OP].
	Filters []Filter `json:"-"`
	Page
}

// Filter keeps the records whose top-level Field compares so with Value. Op is
// "gte", "gt", "lte" or "lt", or empty for equality.
type Filter struct {
	Field, Op, Value string
}

// RecordSelector picks one record's connection, and shapes the record.
type RecordSelector struct {
	Source
	Projection
}

// RecordPage is one page of a stream.
type RecordPage struct {
	List[Record]
	URL string `json:"url,omitempty"`
	// NextChangesSince is on the last page of changes.
	NextChangesSince string    `json:"next_changes_since,omitempty"`
	Links            PageLinks `json:"links,omitzero"`
	Meta             PageMeta  `json:"meta"`
}

// PageLinks are the paths of a page and of the one after it.
type PageLinks struct {
	Self string  `json:"self"`
	Next *string `json:"next"`
}

// PageMeta qualifies a page.
type PageMeta struct {
	Count *PageCount `json:"count,omitempty"`
	// CountAccuracy, which is "exact" or "not_counted", and Recall come with a search.
	CountAccuracy string       `json:"count_accuracy,omitempty"`
	Recall        SearchRecall `json:"recall,omitzero"`
	// UnjudgedCount, on a search's first page, counts the records that lack a time, an amount or a size that it asks about.
	UnjudgedCount int64     `json:"unjudged_count,omitempty"`
	Warnings      []Warning `json:"warnings"`
}

// PageCount is how many records match on all pages. Kind is "exact", or "none" if they were not counted.
type PageCount struct {
	Kind  string `json:"kind"`
	Value int64  `json:"value" required:"false"`
}

// MarshalJSON leaves out a value that was not counted, which would read as zero.
func (c PageCount) MarshalJSON() ([]byte, error) {
	if c.Kind == "none" {
		return []byte(`{"kind":"none"}`), nil
	}
	type counted PageCount
	return json.Marshal(counted(c))
}

// Warning says how a request was adjusted.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// SearchQuery looks for the records that hold every word, or "quoted phrase", of Text.
type SearchQuery struct {
	Text   string `json:"-" query:"q"`
	Stream string `json:"-" query:"stream"`
	Source
	Page
}

// SearchResult is a record that matched. Results come newest first, unless they are ranked.
type SearchResult struct {
	Object       string `json:"object"`
	Stream       string `json:"stream"`
	RecordKey    string `json:"record_key"`
	RecordURL    string `json:"record_url"`
	ConnectorID  string `json:"connector_id"`
	ConnectionID string `json:"connection_id"`
	DisplayName  string `json:"display_name"`
	// Title, From and OccurredAt are there if the caller sees a field that gives them.
	Title         string     `json:"title,omitempty"`
	From          string     `json:"from,omitempty"`
	OccurredAt    *time.Time `json:"occurred_at,omitempty"`
	EmittedAt     time.Time  `json:"emitted_at"`
	MatchedFields []string   `json:"matched_fields"`
	Snippet       Snippet    `json:"snippet"`
	// AllDay means that the record has only a date: that of OccurredAt, in UTC.
	AllDay bool `json:"all_day,omitempty"`
	// Kind is what sort of thing the record is, as its stream's meaning has it.
	Kind string `json:"kind,omitempty"`
	// Repeats says in words how an event repeats. OccurredAt is then its first time.
	Repeats string `json:"repeats,omitempty"`
	// Cancelled marks an event or an order that was called off.
	Cancelled bool `json:"cancelled,omitempty"`
	// Amount is what a payment or an order came to.
	Amount *Sum `json:"amount,omitempty"`
	// Preview is how the record's main text begins, if the snippet is not from that, or a spreadsheet's row.
	Preview    string     `json:"preview,omitempty"`
	Highlights Highlights `json:"highlights,omitzero"`
	// Score is there when results are ranked.
	Score *Score `json:"score,omitempty"`
}

// Snippet is the text around a match, on one line.
type Snippet struct {
	Field string `json:"field"`
	Text  string `json:"text"`
	// Attachment names the attached file that Text is from, if it is from one.
	Attachment string `json:"attachment,omitempty"`
}

// SearchPage is one page of search results.
type SearchPage struct {
	List[SearchResult]
	Meta PageMeta `json:"meta"`
}
