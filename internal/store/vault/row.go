package vault

import (
	"encoding/json"
	"io"
)

// blobRow is the data of an entry in blobLog.
type blobRow struct {
	extent
	MIMEType string `json:"mime_type"`
	// Version is the store's when the blob was listed, or 0 if an earlier release listed it.
	Version uint64 `json:"version,omitempty"`
}

func (r blobRow) entry(sum string, seq uint64) Entry {
	data, _ := json.Marshal(r) // numbers and a string
	return Entry{Key: sum, Seq: seq, Data: data}
}

// rowOf gives a lost entry a row with no pack.
func rowOf(e Entry) blobRow {
	row := blobRow{MIMEType: "application/octet-stream"}
	_ = json.Unmarshal(e.Data, &row)
	return row
}

// blobReader is a blob's bytes.
type blobReader interface {
	io.ReaderAt
	io.Closer
}
