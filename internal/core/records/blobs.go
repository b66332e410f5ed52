package records

import (
	"errors"
	"io"
	"mime"
	"os"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// MaxBlobBytes is the size limit of one blob, which is streamed.
const MaxBlobBytes = 4 << 30

// Guard lends a connection's store for a write, or refuses: it is
// connections.Service.Collect, or something stricter.
type Guard func(func(*vault.Store) error) error

// StoreBlob streams content into a store. Every write goes through guard, and
// none is held across a read from the client.
func StoreBlob(guard Guard, mimeType string, content io.Reader) (blob api.Blob, err error) {
	var upload *vault.Upload
	err = guard(func(store *vault.Store) (err error) {
		upload, err = store.BeginUpload()
		return err
	})
	if err != nil {
		return blob, err
	}
	defer upload.Discard()
	buffer := make([]byte, 128<<10)
	for {
		n, readErr := content.Read(buffer)
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return blob, readErr
		}
		err := guard(func(store *vault.Store) error {
			_, err := upload.Write(buffer[:n])
			if err == nil && readErr != nil {
				blob, err = store.CommitUpload(upload, mediaType(mimeType))
			}
			return err
		})
		if err != nil || readErr != nil {
			return blob, err
		}
	}
}

// mediaType keeps only what is safe to send back in a header.
func mediaType(claimed string) string {
	name, params, err := mime.ParseMediaType(claimed)
	if formatted := mime.FormatMediaType(name, params); err == nil && formatted != "" && len(formatted) <= 255 {
		return formatted
	}
	return "application/octet-stream"
}

// Upload stores a blob for an owner or a device.
func (s *Service) Upload(c caller.Caller, target api.IngestTarget, stream, mimeType string, content io.Reader) (blob api.Blob, err error) {
	conn, _, err := s.Target(c, target, stream)
	if err != nil {
		return blob, err
	}
	err = s.write(c, OpUpload, conn.ID, stream, func(*tally) (err error) {
		blob, err = StoreBlob(func(fn func(*vault.Store) error) error { return s.connections.Collect(conn.ID, fn) }, mimeType, content)
		return err
	})
	return blob, err
}

// Blobs returns a page of a connection's blobs to its owner.
func (s *Service) Blobs(c caller.Caller, connectionID string, page api.Page) (list api.List[api.Blob], err error) {
	if _, err := s.connections.Lookup(c, connectionID); err != nil {
		return list, err
	}
	if _, ok := vault.BlobConnection(page.Cursor); page.Cursor != "" && !ok {
		return list, controldb.BadCursor()
	}
	limit := controldb.MaxPage
	if page.Limit > 0 {
		limit = min(page.Limit, limit)
	}
	err = s.connections.Read(connectionID, func(store *vault.Store) error {
		blobs, err := store.Blobs(page.Cursor, limit+1)
		if list = api.NewList(blobs, ""); len(blobs) > limit {
			list = api.NewList(blobs[:limit], blobs[limit-1].BlobID)
		}
		return err
	})
	return list, err
}

// BlobNotFound is the refusal of a blob id.
func BlobNotFound() *api.Error {
	return api.Errorf(api.CodeBlobNotFound, "There is no blob with that id.")
}

// OpenBlob opens one of a connection's blobs for its owner.
func (s *Service) OpenBlob(c caller.Caller, connectionID, blobID string) (blob api.Blob, content *os.File, err error) {
	if _, err := s.connections.Lookup(c, connectionID); err != nil {
		return blob, nil, err
	}
	err = s.connections.Read(connectionID, func(store *vault.Store) (err error) {
		var found bool
		if blob, found, err = store.Blob(blobID); err != nil {
			return err
		} else if !found {
			return BlobNotFound()
		}
		content, err = store.OpenBlob(blob)
		return err
	})
	return blob, content, err
}
