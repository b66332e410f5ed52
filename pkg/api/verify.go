package api

// VerifyOptions qualifies a verification.
type VerifyOptions struct {
	// Paths are absolute, and are read in place of the connection's own source.
	Paths []string `json:"paths,omitempty"`
}

// Verification compares a source with what a connection has stored.
type Verification struct {
	Object       string `json:"object"`
	ConnectionID string `json:"connection_id"`
	RunID        string `json:"run_id"`
	// Finished means that the source was read to its end. Until then only the counts are filled in.
	Finished bool `json:"finished"`
	// Complete means that it is finished, and that nothing is missing or different.
	Complete bool `json:"complete"`
	// Verdict says in words whether the source may go.
	Verdict string `json:"verdict,omitempty"`

	// SourceCount is the sum of the five counts that follow it.
	SourceCount    int64 `json:"source_count"`
	MatchedCount   int64 `json:"matched_count"`
	DuplicateCount int64 `json:"duplicate_count"`
	ErasedCount    int64 `json:"erased_count"`
	// MissingCount includes what the connector could not read.
	MissingCount   int64 `json:"missing_count"`
	DifferentCount int64 `json:"different_count"`
	// WithoutOriginalCount is how many of the different items are stored without their own bytes.
	WithoutOriginalCount int64 `json:"without_original_count"`

	// Missing and Different each name up to 100,000 items.
	Missing   []UnverifiedItem `json:"missing"`
	Different []UnverifiedItem `json:"different"`
	// LeftOut names what the source holds beside the connection's data, such as files of other kinds.
	LeftOut []string `json:"left_out"`
}

// UnverifiedItem is an item of a source that is not stored as it is there.
type UnverifiedItem struct {
	// Stream and Key are empty for what could not be read.
	Stream string `json:"stream,omitempty"`
	Key    string `json:"key,omitempty"`
	// Name is its title, party and time, or the connector's word on what it could not read.
	Name string `json:"name"`
	// Reason is "not_stored", "not_read", "changed", "damaged" or "no_original".
	Reason string `json:"reason"`
}
