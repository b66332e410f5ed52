package api

import "encoding/json"

// AggregateQuery asks for one figure about a stream, or for its records counted in groups.
type AggregateQuery struct {
	Source
	Metric      string `json:"-" query:"metric" doc:"count, sum, min, max or count_distinct."`
	Field       string `json:"-" query:"field" doc:"The field of any metric but count."`
	GroupBy     string `json:"-" query:"group_by" doc:"Count the records for each value of this field."`
	GroupByTime string `json:"-" query:"group_by_time" doc:"Count the records in each period of this field."`
	Granularity string `json:"-" query:"granularity" doc:"minute, hour, day, week, month, quarter or year."`
	TimeZone    string `json:"-" query:"time_zone" doc:"The IANA zone in which periods begin. UTC by default."`
	Limit       *int   `json:"-" query:"limit" doc:"The most groups: 1 to 100, and 10 by default."`
	// Filters, for owners, is sent as in a RecordQuery.
	Filters []Filter `json:"-"`
}

// Aggregation answers an AggregateQuery. What the query did not use is nil.
type Aggregation struct {
	Object              string  `json:"object"`
	Stream              string  `json:"stream"`
	Metric              string  `json:"metric"`
	Field               *string `json:"field"`
	GroupBy             *string `json:"group_by"`
	GroupByTime         *string `json:"group_by_time"`
	Granularity         *string `json:"granularity"`
	TimeZone            *string `json:"time_zone"`
	Approximate         bool    `json:"approximate"`
	FilteredRecordCount int64   `json:"filtered_record_count"`
	// Value is there if the query has no groups, and the next three if it has.
	Value      json.RawMessage `json:"value,omitempty"`
	Limit      int             `json:"limit,omitempty"`
	Groups     []Group         `json:"groups,omitzero"`
	OtherCount *int64          `json:"other_count,omitempty"`
	Links      PageLinks       `json:"links,omitzero"`
	Meta       PageMeta        `json:"meta"`
}

// Group is the records that share a value, or a period.
type Group struct {
	// Key is the value or the period's local start, and null for records that have none.
	Key   json.RawMessage `json:"key"`
	Count int64           `json:"count"`
	// Sums is there in RecordStats with a SumField.
	Sums []Sum `json:"sums,omitempty"`
	// Query, if StatsQuery.Queries asks for it and there is one, finds just these records in their connection and stream.
	Query string `json:"query,omitempty"`
	// Parts divides a period by the values of a field, if both were asked for.
	Parts *Breakdown `json:"parts,omitempty"`
}

// Sum is an exact total. Records with different currency fields have a Sum each.
type Sum struct {
	Value    json.Number `json:"value"`
	Currency string      `json:"currency,omitempty"`
}

// StatsRequest is a StatsQuery about several connections.
type StatsRequest struct {
	StatsQuery
	ConnectionIDs []string `json:"-" query:"connection_id" doc:"Only this connection. It may be repeated."`
}

// StatsQuery asks what a connection holds. Its fields need not be declared,
// and may be nested. With neither By nor ByTime, the daemon chooses one of each.
type StatsQuery struct {
	Stream    string `json:"-" query:"stream" doc:"Only this stream. For one connection and no query, it is the largest by default."`
	Query     string `json:"-" query:"query" doc:"Only the records that this search finds."`
	Queries   bool   `json:"-" query:"queries" doc:"Give each group the search that finds its records."`
	By        string `json:"-" query:"by" doc:"Group by this field's values. Each value of a list counts."`
	ByTime    string `json:"-" query:"by_time" doc:"Group by this field's periods."`
	Every     string `json:"-" query:"every" doc:"minute, hour, day, week, month, quarter or year. By default it suits the span of time."`
	Sum       string `json:"-" query:"sum" doc:"Add this field up in each group."`
	DateOrder string `json:"-" query:"date_order" doc:"dmy or mdy, for dates such as 03/04/2026 that do not show which."`
	TimeZone  string `json:"-" query:"time_zone" doc:"The IANA zone in which periods begin. UTC by default."`
	Limit     int    `json:"-" query:"limit" doc:"The most values of by: 10 by default, and 1,000 at most."`
}

// RecordStats answers a StatsQuery. ConnectionID and Stream are "" if it covers several.
type RecordStats struct {
	Object       string `json:"object"`
	ConnectionID string `json:"connection_id"`
	Stream       string `json:"stream"`
	RecordCount  int64  `json:"record_count"`
	// UnjudgedCount counts the records that the query could not judge.
	UnjudgedCount int64  `json:"unjudged_count,omitempty"`
	SumField      string `json:"sum_field,omitempty"`
	Sums          []Sum  `json:"sums,omitempty"`
	// Breakdown is the one asked for, or else the records over time.
	Breakdown
	// Top is the commonest senders, payees or the like, if no breakdown was asked for.
	Top      *Breakdown `json:"top,omitempty"`
	Warnings []Warning  `json:"warnings"`
}

// Breakdown is records in groups: periods in order, or values from the largest down.
type Breakdown struct {
	GroupBy     string  `json:"group_by,omitempty"`
	GroupByTime string  `json:"group_by_time,omitempty"`
	Granularity string  `json:"granularity,omitempty"`
	Groups      []Group `json:"groups"`
	// OtherCount adds up the counts of the groups that were cut off.
	OtherCount int64 `json:"other_count"`
	// OtherSums adds up their sums.
	OtherSums []Sum `json:"other_sums,omitempty"`
}
