package ingest

import (
	"crypto/sha256"
	"encoding/hex"
	"io"

	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// HashBlob answers as StoreBlob would, and stores nothing.
func HashBlob(connectionID, mimeType string, content io.Reader) (api.Blob, error) {
	return hashBlob(connectionID, kindOf(mimeType), content)
}

// HashBlobs answers as StoreBlobs would, and stores nothing.
func HashBlobs(connectionID string, body io.Reader) (blobs []api.Blob, err error) {
	err = eachBlob(body, func(kind vault.BlobKind, content *exactly) error {
		blob, err := hashBlob(connectionID, kind, content)
		blobs = append(blobs, blob)
		return err
	})
	return blobs, err
}

func hashBlob(connectionID string, kind vault.BlobKind, content io.Reader) (api.Blob, error) {
	buffer := blobBuffers.Get().(*[128 << 10]byte)
	defer blobBuffers.Put(buffer)
	digest := sha256.New()
	size, err := io.CopyBuffer(digest, content, buffer[:])
	sum := hex.EncodeToString(digest.Sum(nil))
	return api.Blob{Object: "blob", BlobID: recordlog.BlobPrefix(connectionID) + sum, SHA256: sum, SizeBytes: size, MIMEType: kind.MIMEType, Original: kind.Original}, err
}
