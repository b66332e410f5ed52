package packfile

import (
	"encoding/json"
	"io"

	"pdpp/internal/store/recordlog"
)

// Row is the data of an entry in blobLog.
type Row struct {
	Extent
	MIMEType string `json:"mime_type"`
	// Version is the store's when the blob was listed, or 0 if an earlier release listed it.
	Version uint64 `json:"version,omitempty"`
}

// Entry returns the row as an entry of the log of blobs.
func (r Row) Entry(sum string, seq uint64) recordlog.Entry {
	data, _ := json.Marshal(r) // numbers and a string
	return recordlog.Entry{Key: sum, Seq: seq, Data: data}
}

// RowOf gives a lost entry a row with no pack.
func RowOf(e recordlog.Entry) Row {
	row := Row{MIMEType: "application/octet-stream"}
	_ = json.Unmarshal(e.Data, &row)
	return row
}

// BlobReader is a blob's bytes.
type BlobReader interface {
	io.ReaderAt
	io.Closer
}
