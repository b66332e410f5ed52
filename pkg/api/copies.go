package api

import "time"

// SourceCopy says whether a connection's data is still at its source.
type SourceCopy string

// The answers.
const (
	// SourceCopyPresent means that the files it was imported from are there.
	SourceCopyPresent SourceCopy = "present"
	// SourceCopyMissing means that one of them is gone or empty.
	SourceCopyMissing SourceCopy = "missing"
	// SourceCopyUpload means that the connection holds the original, and a delete erases it.
	SourceCopyUpload SourceCopy = "upload"
	// SourceCopyNone means that it has no source to read, as after restoring an export.
	SourceCopyNone SourceCopy = "none"
	// SourceCopyUnknown is the answer for an account, a device, and a file that changed after the last run.
	SourceCopyUnknown SourceCopy = "unknown"
)

// MayBeLast reports whether a delete leaves no source to import again.
func (c SourceCopy) MayBeLast() bool {
	return c == SourceCopyMissing || c == SourceCopyUpload || c == SourceCopyNone
}

// Copies is what the daemon knows of a connection's data outside its directory.
type Copies struct {
	SourceCopy SourceCopy `json:"source_copy"`
	// PlainBackupCount is how many backups without a keyring were made since the
	// connection began. A delete does not reach those.
	PlainBackupCount  int        `json:"plain_backup_count"`
	LastPlainBackupAt *time.Time `json:"last_plain_backup_at,omitempty"`
	// KeyringCount is how many keyrings hold the key to its part of their backups.
	KeyringCount            int `json:"keyring_count"`
	UnreachableKeyringCount int `json:"unreachable_keyring_count"`
	// LinkedPaths are links in its directory, which a delete removes without erasing what they lead to.
	LinkedPaths []string `json:"linked_paths,omitempty"`
}
