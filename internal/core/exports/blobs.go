package exports

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"slices"

	"pdpp/internal/domain/exportformat"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// maxHeldBytes is the largest blob that is read into memory. A larger one is read twice.
const maxHeldBytes = 8 << 20

// blob is one that matches its hash. It is valid only during its visit.
type blob struct {
	api.Blob
	content io.ReaderAt
	// held is the content, unless that is large.
	held []byte
}

func (b blob) reader() *io.SectionReader { return io.NewSectionReader(b.content, 0, b.SizeBytes) }

func (b blob) copyTo(w io.Writer) error {
	if b.held != nil {
		_, err := w.Write(b.held)
		return err
	}
	_, err := io.Copy(w, b.reader())
	return err
}

// withBlob visits a blob, unless it is missing or damaged. It is checked first, so
// that no export holds half of one. visit must not call withBlob.
func (e *Export) withBlob(o *origin, id string, visit func(blob) error) (visited bool, err error) {
	if id == "" {
		return false, nil
	}
	var b blob
	var content *vault.Content
	err = e.service.connections.Read(o.ID, func(store *vault.Store) (err error) {
		var found bool
		b.Blob, found, err = store.Blob(id)
		if found && err == nil {
			content, err = store.OpenBlob(b.Blob)
		}
		return err
	})
	if content != nil {
		defer content.Close()
		err = e.check(&b, content)
	}
	switch {
	case api.CodeOf(err) == api.CodeStoreCorrupt && e.request.SkipDamaged:
		e.damaged[id] = true
		return false, nil
	case err != nil:
		return false, err
	case content == nil:
		e.absent[id] = true
		return false, nil
	}
	return true, visit(b)
}

// check gives a blob its content, if that matches its hash.
func (e *Export) check(b *blob, content *vault.Content) (err error) {
	sum := sha256.New()
	if b.SizeBytes > maxHeldBytes {
		b.content = content
		_, err = io.Copy(sum, content)
	} else {
		e.buffer = slices.Grow(e.buffer[:0], int(b.SizeBytes))[:b.SizeBytes]
		b.content, b.held = bytes.NewReader(e.buffer), e.buffer
		_, err = io.ReadFull(content, b.held)
		sum.Write(b.held)
	}
	if err == nil && hex.EncodeToString(sum.Sum(nil)) != b.SHA256 {
		err = api.Errorf(api.CodeStoreCorrupt, "The blob %s does not match its hash.", b.BlobID).Next("pdppctl doctor")
	}
	return err
}

// addBlob saves a blob as a file. place gives the file its name.
func (e *Export) addBlob(to folder, o *origin, id string, place func(api.Blob) file) error {
	_, err := e.withBlob(o, id, func(b blob) error {
		if b.Original {
			e.report.OriginalCount++
		} else {
			e.report.AttachmentCount++
		}
		f := place(b.Blob)
		f.write, f.size = b.copyTo, b.SizeBytes
		return to.add(f)
	})
	return err
}

// eachStoredBlob visits all of a whole connection's blobs, including those that no record holds.
func (e *Export) eachStoredBlob(o *origin, visit func(api.Blob) error) error {
	if e.selection != nil {
		return nil
	}
	return e.service.connections.Read(o.ID, func(store *vault.Store) error { return store.EachBlob(visit) })
}

// writeBlobsByID saves each of a connection's blobs under the id that its records refer to it by.
func (e *Export) writeBlobsByID(to folder, o *origin) error {
	var saved blobSet
	save := func(id string, original bool) error {
		if id == "" || original && e.Format.Name == exportformat.CSV || !saved.add(id) {
			return nil
		}
		return e.addBlob(to, o, id, func(b api.Blob) file {
			if b.Original {
				return file{kind: api.ExportPartOriginal, name: id}
			}
			return file{kind: api.ExportPartAttachment, name: id}
		})
	}
	if e.selection == nil {
		return e.eachStoredBlob(o, func(b api.Blob) error { return save(b.BlobID, b.Original) })
	}
	return e.each(o.among(e.taken), func(r record) error {
		attachments, original := r.blobs()
		for _, one := range append(attachments, original) {
			if err := save(one.BlobID, one == original); err != nil {
				return err
			}
		}
		return nil
	})
}
