package api

// Erasure says how a delete made a connection's bytes unreadable.
type Erasure struct {
	// KeyDestroyed is false only if there was no key to destroy.
	KeyDestroyed bool `json:"key_destroyed"`
	// OverwrittenBytes counts what was not sealed, such as uploads and a connector's own files.
	OverwrittenBytes int64 `json:"overwritten_bytes"`
	// KeyringsUpdated counts the backup keyrings from which the connection was
	// erased, and KeyringsPending those that were out of reach.
	KeyringsUpdated int `json:"keyrings_updated"`
	KeyringsPending int `json:"keyrings_pending"`
}

// RewriteProgress is how far the copying of a store under a fresh key has come.
type RewriteProgress struct {
	// Migration means that the store has the format of an earlier release.
	Migration  bool  `json:"migration"`
	DoneBytes  int64 `json:"done_bytes"`
	TotalBytes int64 `json:"total_bytes"`
}

// Compaction answers a request to rewrite a store under a fresh key.
type Compaction struct {
	Object string `json:"object"`
	ConnectionIDs
	RecordCount int64 `json:"record_count"`
	// SizeBytesBefore and SizeBytes are the disk space that the connection took, and takes.
	SizeBytesBefore int64  `json:"size_bytes_before"`
	SizeBytes       int64  `json:"size_bytes"`
	AuditEventID    string `json:"audit_event_id"`
	// Warnings name what was found damaged.
	Warnings []Warning `json:"warnings,omitempty"`
}

// WarningDamaged is the code of a warning that names records which were damaged on disk, and left out.
const WarningDamaged = "records_damaged"

// TrailerDamaged ends an export that left out damaged records with a Warning, as JSON.
const TrailerDamaged = "PDPP-Damaged"

// ErasurePromise says what a delete can achieve on the file system that holds the keys.
type ErasurePromise struct {
	// FileSystem is empty if it is not one that pdpp knows.
	FileSystem string `json:"file_system"`
	// Overwrites is "in_place", "elsewhere" or "unknown".
	Overwrites string `json:"overwrites"`
	Message    string `json:"message"`
}
