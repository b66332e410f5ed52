package recordlog

import (
	"time"
)

// Summary counts a store. It commits with every change, so it is exact.
type Summary struct {
	// Version is the sequence number of the last change to a record or blob.
	Version   uint64                   `json:"version"`
	Streams   map[string]StreamSummary `json:"streams"`
	BlobCount int64                    `json:"blob_count"`
	BlobBytes int64                    `json:"blob_bytes"`
	// Originals are blobs too, and are counted apart from the attachments.
	OriginalCount int64 `json:"original_count,omitempty"`
	OriginalBytes int64 `json:"original_bytes,omitempty"`
	// OldPacks means that some blobs still lie in packs of format 2, until the next rewrite.
	OldPacks bool `json:"-"`

	// These are the reasons for a rewrite: the store has format 1; it still holds
	// the bytes of a record that an owner removed; over half of it is dead.
	Unsealed bool `json:"-"`
	PurgeDue bool `json:"-"`
	Wasteful bool `json:"-"`
	// Unfinished means that FinishRewrite has work.
	Unfinished bool `json:"-"`
	// Unindexed means that the search index has fallen behind.
	Unindexed bool `json:"-"`
}

// NeedsRewrite reports whether there is any reason for a rewrite.
func (s Summary) NeedsRewrite() bool { return s.Unsealed || s.PurgeDue || s.Wasteful }

// StreamSummary counts one stream.
type StreamSummary struct {
	Records int64 `json:"records"`
	Bytes   int64 `json:"bytes"`
	// Seq is the sequence number of the stream's last change, and Changes their number.
	Seq       uint64    `json:"seq"`
	Changes   int64     `json:"changes"`
	UpdatedAt time.Time `json:"updated_at"`
	// Horizon is the last sequence number whose tombstone may be gone. Changes cannot be followed from before it.
	Horizon uint64 `json:"horizon,omitempty"`
}

// Count adds an entry, which may be nil, or with a sign of -1 takes it away.
func (s *StreamSummary) Count(e *Entry, sign int64) {
	if e != nil && !e.Deleted {
		s.Records, s.Bytes = s.Records+sign, s.Bytes+sign*int64(len(e.Data))
	}
}

// RecordCount adds up the streams.
func (s Summary) RecordCount() (n int64) {
	for _, stream := range s.Streams {
		n += stream.Records
	}
	return n
}

// AllBlobs counts attachments and originals.
func (s Summary) AllBlobs() int64 { return s.BlobCount + s.OriginalCount }
