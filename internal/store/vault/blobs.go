package vault

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"strings"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// sumOf returns the SHA-256 in the id of one of the store's blobs.
func (s *Store) sumOf(id string) (sum string, ok bool) {
	owner, ok := recordlog.BlobConnection(id)
	return strings.TrimPrefix(id, recordlog.BlobPrefix(s.id)), ok && owner == s.id
}

func (s *Store) describe(sum string, row packfile.Row) api.Blob {
	return api.Blob{Object: "blob", BlobID: recordlog.BlobPrefix(s.id) + sum, SHA256: sum, SizeBytes: row.Size, MIMEType: row.MIMEType}
}

// Blob describes the blob with that id.
func (s *Store) Blob(id string) (blob api.Blob, found bool, err error) {
	sum, ok := s.sumOf(id)
	if !ok {
		return blob, false, nil
	}
	e, found, err := s.Get(recordlog.BlobLog, sum)
	return s.describe(sum, packfile.RowOf(e)), found, err
}

// Blobs returns up to limit blobs whose ids follow after.
func (s *Store) Blobs(after string, limit int) (blobs []api.Blob, err error) {
	sum, ours := strings.CutPrefix(after, recordlog.BlobPrefix(s.id))
	if !ours {
		sum = ""
		if after > recordlog.BlobPrefix(s.id) {
			return nil, nil
		}
	}
	err = s.Scan(recordlog.BlobLog, sum, false, func(e recordlog.Entry) bool {
		blobs = append(blobs, s.describe(e.Key, packfile.RowOf(e)))
		return len(blobs) < limit
	})
	return blobs, err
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

// Content is an open blob. It outlives the loan of its store, but not an erasure.
// It never gives a damaged byte.
type Content struct {
	*io.SectionReader
	io.Closer
}

// guardedBlob gives a reader's errors their codes.
type guardedBlob struct {
	packfile.BlobReader
	store *Store
}

func (b guardedBlob) ReadAt(p []byte, offset int64) (int, error) {
	n, err := b.BlobReader.ReadAt(p, offset)
	if b.store.erased.Load() {
		return 0, ErrErased
	}
	return n, b.store.blobError(err)
}

func (s *Store) blobError(err error) error {
	if errors.Is(err, boltfile.ErrDamaged) {
		return boltfile.Corrupt("A blob of "+s.id, err)
	}
	return err
}

// OpenBlob opens a blob's bytes.
func (s *Store) OpenBlob(blob api.Blob) (content *Content, err error) {
	err = s.read(func(c *contents) error {
		e, found, err := c.get(recordlog.BlobLog, blob.SHA256)
		if err != nil {
			return err
		} else if !found {
			return api.Errorf(api.CodeBlobNotFound, "There is no blob with that id.")
		}
		opened, err := c.openBlob(e)
		if err != nil {
			return s.blobError(err)
		}
		reader := guardedBlob{opened, s}
		// Damage at the start is then an error rather than an answer that breaks off.
		if _, err := reader.ReadAt(make([]byte, min(packfile.RowOf(e).Size, 1)), 0); err != nil {
			return errors.Join(err, reader.Close())
		}
		content = &Content{io.NewSectionReader(reader, 0, packfile.RowOf(e).Size), reader}
		return nil
	})
	return content, err
}

// VerifyBlob reads a blob, and requires that it is what was stored.
func (s *Store) VerifyBlob(blob api.Blob) error {
	return s.read(func(c *contents) error {
		e, found, err := c.get(recordlog.BlobLog, blob.SHA256)
		if !found {
			return err // removed since it was listed
		}
		return s.blobError(copyBlob(io.Discard, c, e))
	})
}

// copyBlob fails, at the latest after the last byte, if the blob is damaged.
func copyBlob(w io.Writer, from *contents, e recordlog.Entry) error {
	reader, err := from.openBlob(e)
	if err != nil {
		return err
	}
	defer reader.Close()
	sum := sha256.New()
	if _, err := io.Copy(io.MultiWriter(w, sum), io.NewSectionReader(reader, 0, packfile.RowOf(e).Size)); err != nil {
		return err
	}
	if hex.EncodeToString(sum.Sum(nil)) != e.Key {
		return packfile.ErrDamaged
	}
	return nil
}

func (g *generation) openBlob(e recordlog.Entry) (packfile.BlobReader, error) {
	reader, err := g.packs.Reader(packfile.RowOf(e).Extent)
	if err != nil {
		return nil, err
	}
	return reader, nil
}

// BlobReferrers returns the records that may mention a blob. The caller checks
// whether they do.
func (s *Store) BlobReferrers(id string) (refs []recordlog.RecordRef, err error) {
	sum, ok := s.sumOf(id)
	if !ok {
		return nil, nil
	}
	err = s.read(func(c *contents) (err error) {
		refs, err = c.referrers(sum)
		return err
	})
	return refs, err
}

func (v *view) references(sum string, visit func(keyindex.Item) error) error {
	prefix := keyindex.ReferencePrefix(nil, sum)
	return v.items(prefix, false, func(it keyindex.Item) (bool, error) {
		if !bytes.HasPrefix(it.Key, prefix) {
			return false, nil
		}
		return true, visit(it)
	})
}

func (g *generation) referrers(sum string) (refs []recordlog.RecordRef, err error) {
	err = g.withKeys(func(v *view) error {
		refs = nil
		return v.references(sum, func(it keyindex.Item) error {
			e, err := v.entries.NamedEntry(uint32(it.Value), it.Seq, "", "")
			if err == nil && !e.Lost {
				refs = append(refs, recordlog.RecordRef{Stream: v.streamOf(uint32(it.Value)), Key: e.Key})
			}
			return err
		})
	})
	return refs, err
}

// addBlob lists a blob, in the place of a damaged one with the same content.
func (b *batch) addBlob(blob stagedBlob) error {
	old, hash, err := b.current(recordlog.BlobLog, blob.sum)
	if err != nil {
		return err
	}
	if old != nil {
		b.dropBlob(old, hash)
	}
	b.next.Summary.Version++
	b.next.LastBlob++
	blob.Version = b.next.Summary.Version
	b.appendBlob(hash, blob.Entry(blob.sum, recordlog.FirstBlobSeq+b.next.LastBlob))
	return nil
}

func (b *batch) appendBlob(hash keyindex.Hash, e recordlog.Entry) {
	row, next := packfile.RowOf(e), b.next
	next.Summary.BlobCount++
	next.Summary.BlobBytes += row.Size
	for len(next.Packs) < row.Pack {
		next.Packs = append(next.Packs, 0)
	}
	if row.Pack > 0 {
		next.Packs[row.Pack-1] = max(next.Packs[row.Pack-1], row.End())
	}
	b.append(recordlog.BlobLog, hash, e)
}

func (b *batch) dropBlob(old *recordlog.Entry, hash keyindex.Hash) {
	size := packfile.RowOf(*old).Size
	b.next.Summary.BlobCount--
	b.next.Summary.BlobBytes -= size
	b.next.DeadBytes += size
	b.retire(old, hash)
}

// dropUnmentioned removes a blob, unless a record that the batch leaves mentions it.
func (b *batch) dropUnmentioned(sum string) error {
	mentioned := false
	err := b.view.references(sum, func(it keyindex.Item) error {
		mentioned = mentioned || !b.next.dead.Has(it.Seq)
		return nil
	})
	if err != nil || mentioned {
		return err
	}
	old, hash, err := b.current(recordlog.BlobLog, sum)
	if old != nil {
		b.next.Summary.Version++
		b.dropBlob(old, hash)
	}
	return err
}
