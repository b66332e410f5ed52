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
	return storeBlob(guard, kindOf(mimeType), content)
}

func storeBlob(guard Guard, kind vault.BlobKind, content io.Reader) (blob api.Blob, err error) {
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
				if upload, err = store.BeginUpload(kind); err != nil {
					return err
				}
			}
			_, err = upload.Write(buffer[:n])
			if err == nil && readErr != nil {
				blob, err = store.Stage(upload)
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

const (
	// maxBlobsAtOnce bounds the answer of StoreBlobs.
	maxBlobsAtOnce = 10_000
	// Blobs up to smallBlobBytes are stored together, once they fill gatheredBytes.
	smallBlobBytes = 1 << 20
	gatheredBytes  = 4 << 20
)

// StoreBlobs is StoreBlob for several, each after a line with its size in bytes, a space and its type.
func StoreBlobs(guard Guard, body io.Reader) ([]api.Blob, error) {
	return (&blobBatch{guard: guard}).store(body)
}

func (b *blobBatch) store(body io.Reader) ([]api.Blob, error) {
	if err := eachBlob(body, b.add); err != nil {
		return nil, err
	}
	err := b.flush()
	return b.stored, err
}

// eachBlob visits the blobs of a body. visit reads each to its end.
func eachBlob(body io.Reader, visit func(vault.BlobKind, *exactly) error) error {
	in := bufio.NewReaderSize(body, 64<<10)
	for count := 0; ; count++ {
		line, err := in.ReadSlice('\n')
		if len(line) == 0 && errors.Is(err, io.EOF) {
			return nil
		} else if err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
		digits, mimeType, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
		size, malformed := strconv.ParseUint(digits, 10, 62)
		if err != nil || malformed != nil || count == maxBlobsAtOnce {
			return api.Invalid("body", "Send at most %d blobs, each after a line with its size in bytes, a space and its type.", maxBlobsAtOnce)
		}
		if err := visit(kindOf(mimeType), &exactly{io.LimitedReader{R: in, N: int64(size)}}); err != nil {
			return err
		}
	}
}

// blobBatch stores blobs in their order, and the small ones many at a time.
type blobBatch struct {
	guard Guard
	// alone means that no run sends them.
	alone    bool
	stored   []api.Blob
	gathered []vault.SmallBlob
	bytes    int
}

func (b *blobBatch) add(kind vault.BlobKind, content *exactly) error {
	kind.Alone = b.alone
	if content.N > smallBlobBytes {
		if err := b.flush(); err != nil {
			return err
		}
		blob, err := storeBlob(b.guard, kind, content)
		b.stored = append(b.stored, blob)
		return err
	}
	small := vault.SmallBlob{BlobKind: kind, Content: make([]byte, content.N)}
	if _, err := io.ReadFull(content, small.Content); err != nil {
		return err
	}
	return b.gather(small)
}

func (b *blobBatch) gather(small vault.SmallBlob) error {
	b.gathered = append(b.gathered, small)
	b.bytes += len(small.Content)
	if b.bytes < gatheredBytes {
		return nil
	}
	return b.flush()
}

func (b *blobBatch) flush() error {
	if len(b.gathered) == 0 {
		return nil
	}
	return b.guard(func(store *vault.Store) error {
		blobs, err := store.StageAll(b.gathered)
		b.stored = append(b.stored, blobs...)
		b.gathered, b.bytes = nil, 0
		return err
	})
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

// kindOf reads the type that an upload claims, and keeps only what is safe to send back in a header.
func kindOf(claimed string) vault.BlobKind {
	name, params, err := mime.ParseMediaType(claimed)
	kind := vault.BlobKind{MIMEType: "application/octet-stream", Original: params["pdpp-role"] == "original"}
	delete(params, "pdpp-role")
	if formatted := mime.FormatMediaType(name, params); err == nil && formatted != "" && len(formatted) <= 255 {
		kind.MIMEType = formatted
	}
	return kind
}

// Upload stores a blob for an owner or a device.
func (s *Service) Upload(c caller.Caller, target api.IngestTarget, stream, mimeType string, content io.Reader) (blob api.Blob, err error) {
	conn, _, err := s.Target(c, target, stream)
	if err != nil {
		return blob, err
	}
	kind := kindOf(mimeType)
	kind.Alone = true
	err = s.write(c, OpUpload, conn.ID, stream, func(*tally) (err error) {
		blob, err = storeBlob(func(fn func(*vault.Store) error) error { return s.connections.Collect(conn.ID, fn) }, kind, content)
		return err
	})
	return blob, err
}

// UploadAll is Upload for several blobs, framed as for StoreBlobs. They have one audit event.
func (s *Service) UploadAll(c caller.Caller, connectionID, stream string, body io.Reader) (blobs []api.Blob, err error) {
	conn, _, err := s.Target(c, api.IngestTarget{ConnectionID: connectionID}, stream)
	if err != nil {
		return nil, err
	}
	batch := &blobBatch{alone: true, guard: func(fn func(*vault.Store) error) error { return s.connections.Collect(conn.ID, fn) }}
	err = s.write(c, OpUpload, conn.ID, stream, func(*tally) (err error) {
		blobs, err = batch.store(body)
		return err
	})
	return blobs, err
}
