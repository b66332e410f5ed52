package recordlog

import (
	"bytes"
	"crypto/sha256"
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
)

// Blobs are listed in a log of their own, keyed by their SHA-256 in hex. Its
// sequence numbers lie far above those of records.
const (
	BlobLog      = ""
	FirstBlobSeq = 1 << 48
)

// A blob's id names its connection and its content, so that no index of blobs
// is needed outside the connection's directory.
var blobID = lazyre.New(`blob_([a-z0-9]{8})_([0-9a-f]{64})`)

// BlobPrefix returns how the ids of a connection's blobs begin.
func BlobPrefix(connectionID string) string {
	return "blob_" + strings.TrimPrefix(connectionID, "cin_") + "_"
}

// BlobConnection returns the id of the connection that a blob id belongs to.
func BlobConnection(id string) (connectionID string, ok bool) {
	parts := blobID().FindStringSubmatch(id)
	if parts == nil || parts[0] != id {
		return "", false
	}
	return "cin_" + parts[1], true
}

// MentionedBlobs returns the SHA-256, in hex, of each blob whose id is in a record's data.
func MentionedBlobs(data []byte) (sums []string) {
	// Every message has an original, and a regular expression would take longer than storing it.
	for rest := FromFirstBlob(data); rest != nil; rest = FromFirstBlob(rest) {
		rest = rest[bytes.Index(rest, []byte("blob_"))+len("blob_"):]
		if sum, ok := sumAfterPrefix(rest); ok {
			sums = append(sums, sum)
		}
	}
	slices.Sort(sums)
	return slices.Compact(sums)
}

// sumAfterPrefix reads what follows "blob_" in a blob's id.
func sumAfterPrefix(text []byte) (sum string, ok bool) {
	const owner, length = 8, 8 + 1 + 2*sha256.Size
	if len(text) < length || text[owner] != '_' {
		return "", false
	}
	for i, c := range text[:length] {
		last := byte('f')
		if i < owner {
			last = 'z'
		}
		if i != owner && (c < '0' || c > '9') && (c < 'a' || c > last) {
			return "", false
		}
	}
	return string(text[owner+1 : length]), true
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
