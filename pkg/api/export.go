package api

// The codes of an export's warnings.
const (
	// WarningNotSaved names what the format has no place for.
	WarningNotSaved = "not_saved"
	// WarningNoOriginal counts the records of which pdpp does not hold the original.
	WarningNoOriginal = "no_original"
	// WarningChanged means that records changed while they were being exported.
	WarningChanged = "records_changed"
)

// RecordSelection is the records that Query matches, or without one all those of ConnectionID.
type RecordSelection struct {
	Query string `json:"-" query:"q"`
	// TimeZone is the IANA zone of the query's dates.
	TimeZone     string `json:"-" query:"time_zone"`
	ConnectionID string `json:"-" query:"connection_id"`
}

// ExportRequest says which records to export, and how.
type ExportRequest struct {
	RecordSelection
	ExportOptions
}

// ExportPreviewRequest says which records to plan an export of.
type ExportPreviewRequest struct {
	RecordSelection
	Stream string `json:"-" query:"stream"`
}

// The parts of a multipart export, by the name in their Content-Disposition.
const (
	// ExportPartFile is the export itself or, with a filename, one file of its folder.
	ExportPartFile = "file"
	// ExportPartAttachment and ExportPartOriginal have a blob id as their filename.
	ExportPartAttachment = "attachment"
	ExportPartOriginal   = "original"
	// ExportPartReport is an ExportReport. It comes last, and only if the export is complete.
	ExportPartReport = "report"
)

// ExportReport accounts for an export.
type ExportReport struct {
	RecordCount int64 `json:"record_count"`
	// LeftOutCount counts the records of a kind that the format does not take.
	LeftOutCount int64 `json:"left_out_count"`
	// RebuiltCount counts the records that were written in a standard form, and not as their originals.
	RebuiltCount int64 `json:"rebuilt_count"`
	// UnjudgedCount counts the records that lack what the query asks about, and so are not exported.
	UnjudgedCount int64 `json:"unjudged_count"`
	// AttachmentCount and OriginalCount count what was saved as files of its own.
	AttachmentCount int64 `json:"attachment_count"`
	OriginalCount   int64 `json:"original_count"`
	// DataVersion is for DeleteOptions.IfDataVersion. Only the export of a whole connection has one.
	DataVersion string `json:"data_version"`
	// Damaged names the records that could not be read, and DamagedAttachments the blobs, originals included.
	Damaged            *Warning  `json:"damaged,omitempty"`
	DamagedAttachments []string  `json:"damaged_attachments,omitempty"`
	Warnings           []Warning `json:"warnings,omitempty"`
}

// ExportPreview says what each format would save of some records. Object is "export_preview".
type ExportPreview struct {
	Object      string `json:"object"`
	RecordCount int64  `json:"record_count"`
	// OriginalCount is how many of the records have an original.
	OriginalCount int64        `json:"original_count"`
	DataVersion   string       `json:"data_version"`
	Formats       []ExportPlan `json:"formats"`
	// Warnings hold for every format.
	Warnings []Warning `json:"warnings"`
}

// ExportPlan is what one format would save.
type ExportPlan struct {
	Format string `json:"format"`
	// RecordCount is how many records it would hold or, for "files", take attachments from.
	RecordCount int64 `json:"record_count"`
	// RebuiltCount is as in an ExportReport.
	RebuiltCount int64 `json:"rebuilt_count"`
	// Refusal says why the records cannot be exported in this format, if they cannot.
	Refusal *Error `json:"refusal"`
	// Unsaved lists what pdpp holds of them and the export would not.
	Unsaved []string `json:"unsaved"`
}

// MissingOriginals says that a connection holds only pdpp's reading of some of its records.
type MissingOriginals struct {
	RecordCount int64  `json:"record_count"`
	Message     string `json:"message"`
	// NextStep is the command that gains them.
	NextStep string `json:"next_step"`
}

// UploadedBlobs answers an upload of several blobs, in their order.
type UploadedBlobs struct {
	Blobs []Blob `json:"blobs"`
}
