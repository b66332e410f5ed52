package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"hash"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/durable"
	"pdpp/internal/store/boltfile"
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

// CommitUpload makes the blob durable. The same bytes twice are one blob, and
// mend its file if that was damaged.
func (s *Store) CommitUpload(u *Upload, mimeType string) (api.Blob, error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	sum := hex.EncodeToString(u.hash.Sum(nil))
	id := s.blobID(sum)
	blob, known, err := s.Blob(id)
	if err != nil || known && s.VerifyBlob(blob) == nil {
		return blob, err
	}
	if !known {
		blob = api.Blob{Object: "blob", BlobID: id, SHA256: sum, SizeBytes: u.size, MIMEType: mimeType}
	}
	if err := u.file.Sync(); err != nil {
		return blob, boltfile.WriteError(err)
	}
	path := s.blobPath(blob)
	if err := errors.Join(os.Rename(u.file.Name(), path), durable.SyncDir(filepath.Dir(path))); err != nil || known {
		return blob, boltfile.WriteError(err)
	}
	crashpoint.At("blob.before_commit")
	summary := s.nextSummary()
	summary.Version++
	summary.BlobCount++
	summary.BlobBytes += u.size
	err = s.update(func(tx *bolt.Tx) error {
		raw, err := json.Marshal(blob)
		return errors.Join(err, tx.Bucket(blobsBucket).Put([]byte(id), raw), putSummary(tx, summary))
	})
	if err == nil {
		s.summary.Store(summary)
	} else if _, listed, unsure := s.Blob(id); !listed && unsure == nil {
		_ = os.Remove(path) // on a full disk, it is what took the last room
	}
	return blob, err
}

// DiscardUploads removes what a crash left of blobs that were never
// acknowledged. No upload to the store may be under way.
func (p *Pool) DiscardUploads(id string) {
	_ = p.Use(id, func(s *Store) error {
		names, err := s.UnlistedBlobs()
		for _, name := range names {
			_ = os.Remove(filepath.Join(s.dir, BlobsDir, name))
		}
		return err
	})
}

// UnlistedBlobs returns the files in the folder of blobs that are not blobs of
// the store: those still arriving, and any that were left behind.
func (s *Store) UnlistedBlobs() (names []string, err error) {
	entries, _ := os.ReadDir(filepath.Join(s.dir, BlobsDir))
	err = s.view(func(tx *bolt.Tx) error {
		listed := tx.Bucket(blobsBucket)
		// A damaged list must not pass for the absence of a blob.
		if int64(listed.Stats().KeyN) != s.Summary().BlobCount {
			return nil
		}
		for _, entry := range entries {
			if listed.Get([]byte(s.blobID(entry.Name()))) == nil {
				names = append(names, entry.Name())
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return names, nil
}

// VerifyBlob reads a blob's file, and requires that it is what was stored.
func (s *Store) VerifyBlob(blob api.Blob) error {
	file, err := s.OpenBlob(blob)
	if err != nil {
		return err
	}
	defer file.Close()
	sum := sha256.New()
	if _, err = io.Copy(sum, file); err == nil && hex.EncodeToString(sum.Sum(nil)) != blob.SHA256 {
		err = boltfile.Damage("its content has changed")
	}
	if err != nil {
		return boltfile.Corrupt("A blob of "+s.id, err)
	}
	return nil
}

func (s *Store) blobID(sum string) string {
	return "blob_" + strings.TrimPrefix(s.id, "cin_") + "_" + sum
}

func (s *Store) blobPath(blob api.Blob) string { return filepath.Join(s.dir, BlobsDir, blob.SHA256) }

// Blob describes the blob with that id.
func (s *Store) Blob(id string) (blob api.Blob, found bool, err error) {
	err = s.view(func(tx *bolt.Tx) error {
		raw := tx.Bucket(blobsBucket).Get([]byte(id))
		if found = raw != nil; found {
			blob, err = decodeBlob(id, raw)
		}
		return err
	})
	return blob, found, err
}

// decodeBlob holds a row to its id, since its SHA256 becomes part of a path.
func decodeBlob(id string, raw []byte) (blob api.Blob, err error) {
	parts := blobID.FindStringSubmatch(id)
	if json.Unmarshal(raw, &blob) != nil || parts == nil || blob.BlobID != id || blob.SHA256 != parts[2] {
		return blob, boltfile.Damage("its list of blobs is damaged")
	}
	return blob, nil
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
			blob, err := decodeBlob(string(id), raw)
			if err != nil {
				return err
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

// EachBlob visits every blob, outside any transaction.
func (s *Store) EachBlob(visit func(api.Blob) error) error {
	const page = 1000
	for after := ""; ; {
		blobs, err := s.Blobs(after, page)
		for _, blob := range blobs {
			if err := visit(blob); err != nil {
				return err
			}
			after = blob.BlobID
		}
		if err != nil || len(blobs) < page {
			return err
		}
	}
}
