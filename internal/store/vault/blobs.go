package vault

import (
	"bytes"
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
	return api.Blob{Object: "blob", BlobID: recordlog.BlobPrefix(s.id) + sum, SHA256: sum, SizeBytes: row.Size, MIMEType: row.MIMEType, Original: row.Original}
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

// Blobs returns up to limit attachments whose ids follow after.
func (s *Store) Blobs(after string, limit int) ([]api.Blob, error) {
	if s.Summary().BlobCount == 0 {
		return nil, s.read(func(*contents) error { return nil })
	}
	return s.listBlobs(after, limit, false)
}

// Originals is Blobs for the originals.
func (s *Store) Originals(after string, limit int) ([]api.Blob, error) {
	return s.listBlobs(after, limit, true)
}

func (s *Store) listBlobs(after string, limit int, originals bool) (blobs []api.Blob, err error) {
	sum, ours := strings.CutPrefix(after, recordlog.BlobPrefix(s.id))
	if !ours {
		sum = ""
		if after > recordlog.BlobPrefix(s.id) {
			return nil, nil
		}
	}
	err = s.Scan(recordlog.BlobLog, sum, false, func(e recordlog.Entry) bool {
		if row := packfile.RowOf(e); row.Original == originals {
			blobs = append(blobs, s.describe(e.Key, row))
		}
		return len(blobs) < limit
	})
	return blobs, err
}

// EachBlob visits every attachment and original in the order in which they lie, outside any transaction.
func (s *Store) EachBlob(visit func(api.Blob) error) error {
	const page = 1000
	if g := s.contents().gen; g != nil {
		g.packs.Forget()
	}
	for after := uint64(0); ; {
		var blobs []api.Blob
		err := s.ScanLog(recordlog.BlobLog, after, func(e recordlog.Entry) bool {
			blobs, after = append(blobs, s.describe(e.Key, packfile.RowOf(e))), e.Seq
			return len(blobs) < page
		})
		for i := 0; err == nil && i < len(blobs); i++ {
			err = visit(blobs[i])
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
		reader, size := guardedBlob{opened, s}, packfile.RowOf(e).Size
		// Damage at the start is then an error rather than an answer that breaks off.
		if _, err := reader.ReadAt(make([]byte, min(size, 1)), 0); err != nil {
			return errors.Join(err, reader.Close())
		}
		content = &Content{io.NewSectionReader(reader, 0, size), reader}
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
	return v.itemsUnder(keyindex.ReferencePrefix(nil, sum), visit)
}

func (v *view) itemsUnder(prefix []byte, visit func(keyindex.Item) error) error {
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
			// An original that is made of the blob holds it too, and is no record.
			if err == nil && !e.Lost && e.Seq < recordlog.FirstBlobSeq {
				refs = append(refs, recordlog.RecordRef{Stream: v.streamOf(uint32(it.Value)), Key: e.Key})
			}
			return err
		})
	})
	return refs, err
}

// addBlob lists a blob, in the place of a damaged one with the same content.
func (b *batch) addBlob(blob *stagedBlob) error {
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
	b.parts = append(b.parts, recordlog.MentionedBlobs([]byte(strings.Join(blob.Parts, " ")))...)
	b.count(blob.Row, 1)
	b.append(recordlog.BlobLog, hash, blob.Entry(blob.sum, recordlog.FirstBlobSeq+b.next.LastBlob))
	return nil
}

// count adds a row to the counts, or with a sign of -1 takes it away.
func (b *batch) count(row packfile.Row, sign int64) {
	summary := &b.next.Summary
	if row.Original {
		summary.OriginalCount += sign
		summary.OriginalBytes += sign * row.Footprint()
	} else {
		summary.BlobCount += sign
		summary.BlobBytes += sign * row.Size
	}
	if row.File != "" {
		use := b.next.Packs[row.File]
		b.next.Packs[row.File] = packfile.Use{End: max(use.End, row.End()), Live: use.Live + sign*row.Footprint()}
	}
}

func (b *batch) dropBlob(old *recordlog.Entry, hash keyindex.Hash) {
	row := packfile.RowOf(*old)
	b.count(row, -1)
	b.next.DeadBytes += row.Footprint()
	b.retire(old, hash)
}
