package packfile

import (
	"encoding/base64"
	"encoding/json"
	"io"

	"github.com/tidwall/gjson"

	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/seal"
)

// Extent is where some sealed content lies. With neither File nor Pack, it was lost.
type Extent struct {
	File string `json:"file,omitempty"`
	// Pack numbers a pack of format 2, whose blobs are sealed under the store's own key.
	Pack   int   `json:"pack,omitempty"`
	Offset int64 `json:"offset,omitempty"`
	// Stored is the size of the content before it was sealed.
	Stored int64  `json:"stored,omitempty"`
	Key    []byte `json:"key,omitempty"`
}

// Lost reports whether the content lies nowhere.
func (e Extent) Lost() bool { return e.File == "" && e.Pack == 0 }

// End returns the offset just past the last chunk.
func (e Extent) End() int64 {
	return e.Offset + e.Stored + (e.Stored+ChunkBytes-1)/ChunkBytes*seal.BlockOverhead
}

// Member places a blob in a group, which is several compressed together in one extent.
type Member struct {
	// Members is how many the group was made of, and 0 for a blob that lies by itself.
	Members int   `json:"members,omitempty"`
	Start   int64 `json:"start,omitempty"`
	Length  int64 `json:"length,omitempty"`
}

// Row is the data of an entry in the log of blobs.
type Row struct {
	Extent
	Member
	Size     int64  `json:"size"`
	MIMEType string `json:"mime_type"`
	// Version is the store's when the blob was listed, or 0 if an earlier release listed it.
	Version uint64 `json:"version,omitempty"`
	// Original marks a record's own bytes, which do not count as an attachment.
	Original bool `json:"original,omitempty"`
	// Parts has the ids of the blobs that an original is made of. If there are any, what is stored is a recipe.
	Parts []string `json:"parts,omitempty"`
}

// Footprint is the blob's share of its pack.
func (r Row) Footprint() int64 { return (r.End() - r.Offset) / int64(max(r.Members, 1)) }

// Unplaced returns the row without its place and its key.
func (r Row) Unplaced() Row {
	r.Extent, r.Member = Extent{}, Member{}
	return r
}

// Entry returns the row as an entry of the log of blobs.
func (r Row) Entry(sum string, seq uint64) recordlog.Entry {
	data, _ := json.Marshal(r) // numbers and strings
	return recordlog.Entry{Key: sum, Seq: seq, Data: data}
}

// RowOf gives a lost entry a row with no pack. It does without encoding/json,
// in which a backup of a changed connection would spend half of its time.
func RowOf(e recordlog.Entry) Row {
	row := Row{MIMEType: "application/octet-stream"}
	gjson.ParseBytes(e.Data).ForEach(func(name, value gjson.Result) bool {
		row.set(name.Str, value)
		return true
	})
	if row.Pack > 0 {
		row.Stored = row.Size
	}
	return row
}

func (r *Row) set(name string, value gjson.Result) {
	switch name {
	case "file":
		r.File = value.Str
	case "pack":
		r.Pack = int(value.Int())
	case "offset":
		r.Offset = value.Int()
	case "stored":
		r.Stored = value.Int()
	case "key":
		r.Key, _ = base64.StdEncoding.DecodeString(value.Str) // a wrong key opens nothing
	case "members":
		r.Members = int(value.Int())
	case "start":
		r.Start = value.Int()
	case "length":
		r.Length = value.Int()
	case "size":
		r.Size = value.Int()
	case "mime_type":
		r.MIMEType = value.Str
	case "version":
		r.Version = value.Uint()
	case "original":
		r.Original = value.Bool()
	case "parts":
		for _, part := range value.Array() {
			r.Parts = append(r.Parts, part.Str)
		}
	}
}

// BlobReader is a blob's bytes.
type BlobReader interface {
	io.ReaderAt
	io.Closer
}
