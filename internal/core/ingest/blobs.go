package ingest

import (
	"errors"
	"io"
	"mime"
	"sync"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// MaxBlobBytes is the size limit of one blob, which is streamed.
const MaxBlobBytes = 4 << 30

// Guard lends a connection's store for a write, or refuses: it is
// connections.Service.Collect, or something stricter.
type Guard func(func(*vault.Store) error) error

var blobBuffers = sync.Pool{New: func() any { return new([128 << 10]byte) }}

// StoreBlob streams content into a store, where it becomes durable with the next
// records or checkpoint. Every write goes through guard, and none is held across
// a read from the client.
func StoreBlob(guard Guard, mimeType string, content io.Reader) (api.Blob, error) {
	return storeBlob(guard, mimeType, content, false)
}

func storeBlob(guard Guard, mimeType string, content io.Reader, durable bool) (blob api.Blob, err error) {
	var upload *vault.Upload
	err = guard(func(store *vault.Store) (err error) {
		upload, err = store.BeginUpload()
		return err
	})
	if err != nil {
		return blob, err
	}
	defer upload.Discard()
	buffer := blobBuffers.Get().(*[128 << 10]byte)
	defer blobBuffers.Put(buffer)
	for {
		n, readErr := content.Read(buffer[:])
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return blob, readErr
		}
		err := guard(func(store *vault.Store) error {
			_, err := upload.Write(buffer[:n])
			if err == nil && readErr != nil {
				blob, err = store.Stage(upload, mediaType(mimeType))
			}
			if err == nil && readErr != nil && durable {
				err = store.Sync()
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
		blob, err = storeBlob(func(fn func(*vault.Store) error) error { return s.connections.Collect(conn.ID, fn) }, mimeType, content, true)
		return err
	})
	return blob, err
}
