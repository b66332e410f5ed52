package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/boltfile"
	"pdpp/internal/durable"
	"pdpp/pkg/api"
)

// BlobsDir is the name of the folder of blobs in a connection's directory.
// Each file is named by its SHA-256; one starting with a dot is still arriving.
const BlobsDir = "blobs"

// A blob's id names its connection and its content, so that no index of blobs
// is needed outside the connection's directory.
var blobID = regexp.MustCompile(`blob_([a-z0-9]{8})_([0-9a-f]{64})`)

// BlobConnection returns the id of the connection that a blob id belongs to.
func BlobConnection(id string) (connectionID string, ok bool) {
	parts := blobID.FindStringSubmatch(id)
	if parts == nil || parts[0] != id {
		return "", false
	}
	return "cin_" + parts[1], true
}

// Upload is a blob that is still arriving.
type Upload struct {
	file *os.File
	hash hash.Hash
	size int64
}

// BeginUpload starts a blob. The caller ends it with Discard, even after CommitUpload.
func (s *Store) BeginUpload() (*Upload, error) {
	dir := filepath.Join(s.dir, BlobsDir)
	if err := os.Mkdir(dir, 0o700); err == nil {
		if err := durable.SyncDir(s.dir); err != nil {
			return nil, boltfile.WriteError(err)
		}
	}
	file, err := os.CreateTemp(dir, ".upload-*")
	if err != nil {
		return nil, boltfile.WriteError(err)
	}
	return &Upload{file: file, hash: sha256.New()}, nil
}

func (u *Upload) Write(p []byte) (int, error) {
	n, err := u.file.Write(p)
	u.hash.Write(p[:n])
	u.size += int64(n)
	return n, boltfile.WriteError(err)
}

// Discard removes whatever was not committed.
func (u *Upload) Discard() {
	_ = u.file.Close()
	_ = os.Remove(u.file.Name())
}

// CommitUpload makes the blob durable. The same bytes twice are one blob.
func (s *Store) CommitUpload(u *Upload, mimeType string) (api.Blob, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	sum := hex.EncodeToString(u.hash.Sum(nil))
	id := "blob_" + strings.TrimPrefix(s.id, "cin_") + "_" + sum
	if known, ok, err := s.Blob(id); err != nil || ok {
		return known, err
	}
	blob := api.Blob{Object: "blob", BlobID: id, SHA256: sum, SizeBytes: u.size, MIMEType: mimeType}
	if err := u.file.Sync(); err != nil {
		return blob, boltfile.WriteError(err)
	}
	path := s.blobPath(blob)
	if err := errors.Join(os.Rename(u.file.Name(), path), durable.SyncDir(filepath.Dir(path))); err != nil {
		return blob, boltfile.WriteError(err)
	}
	summary := s.nextSummary()
	summary.Version++
	summary.BlobCount++
	summary.BlobBytes += u.size
	err := s.update(func(tx *bolt.Tx) error {
		raw, err := json.Marshal(blob)
		return errors.Join(err, tx.Bucket(blobsBucket).Put([]byte(id), raw), putSummary(tx, summary))
	})
	if err == nil {
		s.summary.Store(summary)
	}
	return blob, err
}

// DiscardUploads removes the blobs that a crash left half written.
func (p *Pool) DiscardUploads(id string) {
	dir := filepath.Join(p.Dir(id), BlobsDir)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

func (s *Store) blobPath(blob api.Blob) string { return filepath.Join(s.dir, BlobsDir, blob.SHA256) }

// Blob describes the blob with that id.
func (s *Store) Blob(id string) (blob api.Blob, found bool, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		raw := tx.Bucket(blobsBucket).Get([]byte(id))
		if found = raw != nil; found && json.Unmarshal(raw, &blob) != nil {
			return boltfile.ErrDamaged
		}
		return nil
	})
	return blob, found, err
}

// OpenBlob opens a blob's bytes.
func (s *Store) OpenBlob(blob api.Blob) (*os.File, error) {
	file, err := os.Open(s.blobPath(blob))
	if err != nil {
		return nil, boltfile.Corrupt("A blob of "+s.id, err)
	}
	return file, nil
}

// Blobs returns up to limit blobs whose ids follow after.
func (s *Store) Blobs(after string, limit int) (blobs []api.Blob, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		cursor := tx.Bucket(blobsBucket).Cursor()
		for id, raw := cursor.Seek([]byte(after + "\x00")); id != nil && len(blobs) < limit; id, raw = cursor.Next() {
			var blob api.Blob
			if json.Unmarshal(raw, &blob) != nil {
				return boltfile.ErrDamaged
			}
			blobs = append(blobs, blob)
		}
		return nil
	})
	return blobs, err
}

// RecordRef names a record.
type RecordRef struct{ Stream, Key string }

// BlobReferrers returns the records that have ever mentioned a blob. The
// caller checks whether they still do.
func (s *Store) BlobReferrers(id string) (refs []RecordRef, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		prefix := []byte(id + "\x00")
		cursor := tx.Bucket(blobRefsBucket).Cursor()
		for link, _ := cursor.Seek(prefix); bytes.HasPrefix(link, prefix); link, _ = cursor.Next() {
			stream, key, _ := strings.Cut(string(link[len(prefix):]), "\x00")
			refs = append(refs, RecordRef{Stream: stream, Key: key})
		}
		return nil
	})
	return refs, err
}

func linkBlobs(tx *bolt.Tx, change Change) error {
	if !bytes.Contains(change.Data, []byte("blob_")) {
		return nil
	}
	for _, id := range blobID.FindAll(change.Data, -1) {
		if err := tx.Bucket(blobRefsBucket).Put([]byte(string(id)+"\x00"+change.Stream+"\x00"+change.Key), []byte{}); err != nil {
			return err
		}
	}
	return nil
}
