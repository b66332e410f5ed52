package api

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
	// SourceCopyUnknown is the answer for an account, a device, and a file that changed after the last run.
	SourceCopyUnknown SourceCopy = "unknown"
)

// MayBeLast reports whether a delete leaves no source to import again.
func (c SourceCopy) MayBeLast() bool { return c == SourceCopyMissing || c == SourceCopyUpload }

// Copies is what the daemon knows of a connection's data outside its directory.
type Copies struct {
	SourceCopy SourceCopy `json:"source_copy"`
}
