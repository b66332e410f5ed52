package api

import (
	"encoding/json"
	"time"
)

// Record is one stored record or, with Deleted set, the trace of a removed one.
type Record struct {
	Object              string          `json:"object"`
	ID                  string          `json:"id"`
	Stream              string          `json:"stream"`
	Data                json.RawMessage `json:"data,omitempty"`
	EmittedAt           time.Time       `json:"emitted_at"`
	ConnectionID        string          `json:"connection_id"`
	ConnectorInstanceID string          `json:"connector_instance_id"`
	DisplayName         string          `json:"display_name,omitempty"`
	Deleted             bool            `json:"deleted,omitempty"`
	DeletedAt           *time.Time      `json:"deleted_at,omitempty"`
	// Expanded holds related records by relationship name.
	Expanded map[string]json.RawMessage `json:"expanded,omitempty"`
}

// RecordFilter selects a page of one connection's records. With no Stream,
// the streams follow one another by name.
type RecordFilter struct {
	Stream string `json:"-" query:"stream"`
	// Order is "desc" (the default) or "asc", over the stream's cursor field.
	Order string `json:"-" query:"order"`
	Page
}

// IngestTarget says where ingested records go. Give ConnectionID, or
// ConnectorID alone to mean its only connection, which is made if it has none.
type IngestTarget struct {
	ConnectorID  string `json:"-" query:"connector_id"`
	ConnectionID string `json:"-" query:"connection_id"`
	// ConnectorInstanceID is ConnectionID's older name, and needs ConnectorID.
	ConnectorInstanceID string `json:"-" query:"connector_instance_id"`
}

// IngestResult answers an ingest. Accepted records are durable.
type IngestResult struct {
	Stream           string `json:"stream"`
	ConnectionID     string `json:"connection_id"`
	RecordsAttempted int64  `json:"records_attempted"`
	RecordsAccepted  int64  `json:"records_accepted"`
	RecordsRejected  int64  `json:"records_rejected"`
	// RecordsChanged is how many accepted records were new, different or removed.
	RecordsChanged int64    `json:"records_changed"`
	Errors         []string `json:"errors"`
	// Rejections lists the first 1,000 rejected lines.
	Rejections []Rejection `json:"rejections"`
	// MissingBlobCount is how many blob_refs of the accepted records lead to no
	// blob of the connection. MissingBlobs lists the first 1,000.
	MissingBlobCount int64         `json:"missing_blob_count,omitempty"`
	MissingBlobs     []MissingBlob `json:"missing_blobs,omitempty"`
	// WithoutOriginalCount is how many records were stored without their reference to another connection's original.
	WithoutOriginalCount int64 `json:"without_original_count,omitempty"`
	// These are neither accepted nor rejected.
	PassedOver
}

// MissingBlob is a record's reference to a blob that its connection does not hold.
type MissingBlob struct {
	Key    string `json:"key"`
	BlobID string `json:"blob_id"`
}

// Rejection is a line that was not stored.
type Rejection struct {
	// InputIndex counts the lines that are not blank, from 0.
	InputIndex int64 `json:"input_index"`
	// Line counts all lines, from 1.
	Line    int64  `json:"line"`
	Code    string `json:"code"`
	Message string `json:"message"`
}

// ExportOptions selects what to export.
type ExportOptions struct {
	// Format is "ndjson" (the default), "csv", which takes one stream, "zip", "mbox", "ics" or "vcf",
	// or one of the folders "eml" and "files", which come as a zip unless Multipart is set.
	Format string `json:"-" query:"format"`
	Stream string `json:"-" query:"stream"`
	// SkipDamaged leaves out records that were damaged on disk, which otherwise fail the export.
	SkipDamaged bool `json:"-" query:"skip_damaged"`
	// Multipart answers with multipart/mixed: a part for each file, and then an [ExportReport].
	Multipart bool `json:"-" query:"multipart"`
	// WithBlobs adds a part for each attachment to NDJSON and CSV, and for each original to NDJSON.
	WithBlobs bool `json:"-" query:"with_blobs"`
}

// BlobOptions qualifies the download of a blob.
type BlobOptions struct {
	// Verify reads it through first, so that damage is a refusal and not a download that breaks off.
	Verify bool `json:"-" query:"verify"`
}

// Blob is stored bytes that records refer to, such as an attachment.
type Blob struct {
	Object    string `json:"object"`
	BlobID    string `json:"blob_id"`
	SHA256    string `json:"sha256"`
	SizeBytes int64  `json:"size_bytes"`
	MIMEType  string `json:"mime_type"`
	// Original marks a record's own bytes, such as a whole message, which are no attachment.
	Original bool `json:"original,omitempty"`
}

// RecordDeleteOptions qualifies the delete of one record.
type RecordDeleteOptions struct {
	Source
	// ConfirmID, if not nil, must be the record's key.
	ConfirmID *string `json:"-" query:"confirm_id"`
}
