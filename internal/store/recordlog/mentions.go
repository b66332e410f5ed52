package recordlog

import (
	"bytes"
	"crypto/sha256"
	"regexp"
	"slices"
	"strings"
)

// Blobs are listed in a log of their own, keyed by their SHA-256 in hex. Its
// sequence numbers lie far above those of records.
const (
	BlobLog      = ""
	FirstBlobSeq = 1 << 48
)

// A blob's id names its connection and its content, so that no index of blobs
// is needed outside the connection's directory.
var blobID = regexp.MustCompile(`blob_([a-z0-9]{8})_([0-9a-f]{64})`)

// BlobPrefix returns how the ids of a connection's blobs begin.
func BlobPrefix(connectionID string) string {
	return "blob_" + strings.TrimPrefix(connectionID, "cin_") + "_"
}

// BlobConnection returns the id of the connection that a blob id belongs to.
func BlobConnection(id string) (connectionID string, ok bool) {
	parts := blobID.FindStringSubmatch(id)
	if parts == nil || parts[0] != id {
		return "", false
	}
	return "cin_" + parts[1], true
}

// MentionedBlobs returns the SHA-256, in hex, of each blob whose id is in a record's data.
func MentionedBlobs(data []byte) (sums []string) {
	if data = FromFirstBlob(data); data == nil {
		return nil
	}
	for _, id := range blobID.FindAll(data, -1) {
		sums = append(sums, string(id[len(id)-2*sha256.Size:]))
	}
	slices.Sort(sums)
	return slices.Compact(sums)
}

// FromFirstBlob returns the data from the byte before its first "blob_", or nil. It
// looks for the underscore, which is far rarer in text than the first letter.
func FromFirstBlob(data []byte) []byte {
	for at := 0; ; at++ {
		ahead := bytes.IndexByte(data[at:], '_')
		at += ahead
		if ahead < 0 {
			return nil
		} else if bytes.HasSuffix(data[:at], []byte("blob")) {
			return data[max(at-len(`"blob`), 0):]
		}
	}
}
