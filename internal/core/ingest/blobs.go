package ingest

import (
	"bufio"
	"errors"
	"io"
	"mime"
	"strconv"
	"strings"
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
	defer func() {
		if upload != nil {
			upload.Discard()
		}
	}()
	buffer := blobBuffers.Get().(*[128 << 10]byte)
	defer blobBuffers.Put(buffer)
	for {
		n, readErr := fill(content, buffer[:])
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return blob, readErr
		}
		err := guard(func(store *vault.Store) (err error) {
			if upload == nil {
				if upload, err = store.BeginUpload(); err != nil {
					return err
				}
			}
			_, err = upload.Write(buffer[:n])
			switch {
			case err != nil || readErr == nil:
			case durable:
				blob, err = store.Keep(upload, mediaType(mimeType))
			default:
				blob, err = store.Stage(upload, mediaType(mimeType))
			}
			return err
		})
		if err != nil || readErr != nil {
			return blob, err
		}
	}
}

// fill is io.ReadFull, except that a body which is cut short does not look like one that has ended.
func fill(content io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var more int
		more, err = content.Read(buffer[n:])
		n += more
	}
	return n, err
}

// maxBlobsAtOnce bounds the answer of StoreBlobs.
const maxBlobsAtOnce = 10_000

// StoreBlobs is StoreBlob for several, each after a line with its size in bytes, a space and its type.
func StoreBlobs(guard Guard, body io.Reader) (blobs []api.Blob, err error) {
	for in := bufio.NewReaderSize(body, 64<<10); ; {
		line, err := in.ReadSlice('\n')
		if len(line) == 0 && errors.Is(err, io.EOF) {
			return blobs, nil
		} else if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return nil, err
		}
		digits, mimeType, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
		size, malformed := strconv.ParseUint(digits, 10, 62)
		if err != nil || malformed != nil || len(blobs) == maxBlobsAtOnce {
			return nil, api.Invalid("body", "Send at most %d blobs, each after a line with its size in bytes, a space and its type.", maxBlobsAtOnce)
		}
		blob, err := StoreBlob(guard, mimeType, &exactly{io.LimitedReader{R: in, N: int64(size)}})
		if err != nil {
			return nil, err
		}
		blobs = append(blobs, blob)
	}
}

// exactly refuses content that ends before its limit.
type exactly struct{ io.LimitedReader }

func (e *exactly) Read(p []byte) (int, error) {
	n, err := e.LimitedReader.Read(p)
	if errors.Is(err, io.EOF) && e.N > 0 {
		return n, api.Invalid("body", "The last blob is %d bytes shorter than its line says.", e.N)
	}
	return n, err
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
