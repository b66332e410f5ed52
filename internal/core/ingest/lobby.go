package ingest

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"sync"

	"pdpp/internal/base/keyset"
	"pdpp/internal/base/spool"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// lobbyBytes bounds the memory of a lobby, and with largeCost its open files.
const (
	lobbyBytes = 32 << 20
	largeCost  = smallBlobBytes
)

// Lobby holds a run's uploads until their records have been screened, so that nothing of a
// record that is passed over reaches the store. They wait in memory, or in files whose keys do.
type Lobby struct {
	connectionID, dir string

	mu      sync.Mutex
	waiting map[string]*waitingBlob
	// cost is what the blobs outside overflow count against lobbyBytes.
	cost int64
	// overflow has the blobs past that limit, and those of refused records, which another record may yet claim.
	overflow *spool.File
	// wanted and unwanted have the blobs that records mentioned before they came.
	wanted, unwanted keyset.Set
	admitted         blobBatch
	closed           bool
}

type waitingBlob struct {
	kind    vault.BlobKind
	content *io.SectionReader
	// small is its bytes while they are in memory, and file is a spool of its own.
	small   []byte
	file    *spool.File
	cost    int64
	refused bool
}

// NewLobby returns a lobby with its files in dir, which stores through guard. Its user closes it.
func NewLobby(connectionID, dir string, guard Guard) *Lobby {
	return &Lobby{connectionID: connectionID, dir: dir, waiting: map[string]*waitingBlob{}, admitted: blobBatch{guard: guard}}
}

// Take answers as StoreBlob would.
func (l *Lobby) Take(mimeType string, content io.Reader) (api.Blob, error) {
	return l.take(kindOf(mimeType), content, bytes.MinRead)
}

// TakeAll answers as StoreBlobs would.
func (l *Lobby) TakeAll(body io.Reader) (blobs []api.Blob, err error) {
	err = eachBlob(body, func(kind vault.BlobKind, content *exactly) error {
		blob, err := l.take(kind, content, min(content.N, smallBlobBytes))
		blobs = append(blobs, blob)
		return err
	})
	return blobs, err
}

func (l *Lobby) take(kind vault.BlobKind, content io.Reader, likelySize int64) (api.Blob, error) {
	blob, err := l.receive(kind, content, likelySize)
	if err != nil {
		return api.Blob{}, err
	}
	answer, err := hashBlob(l.connectionID, kind, blob.open())
	if err != nil {
		blob.close()
		return answer, boltfile.ReadError(err)
	}
	return answer, l.enter(answer.SHA256, blob)
}

// receive holds no lock, since it reads from the connector.
func (l *Lobby) receive(kind vault.BlobKind, content io.Reader, likelySize int64) (*waitingBlob, error) {
	head := bytes.NewBuffer(make([]byte, 0, likelySize+bytes.MinRead))
	size, err := head.ReadFrom(io.LimitReader(content, smallBlobBytes+1))
	if err != nil {
		return nil, err
	}
	if size <= smallBlobBytes {
		return &waitingBlob{kind: kind, small: head.Bytes(), content: io.NewSectionReader(bytes.NewReader(head.Bytes()), 0, size), cost: int64(head.Cap())}, nil
	}
	file, err := spool.New(l.dir)
	if err != nil {
		return nil, boltfile.WriteError(err)
	}
	if size, err = io.Copy(file, io.MultiReader(head, content)); err != nil {
		_ = file.Close()
		return nil, asStorageError(err)
	}
	return &waitingBlob{kind: kind, file: file, content: io.NewSectionReader(file, 0, size), cost: largeCost}, nil
}

func asStorageError(err error) error {
	if _, isFileError := errors.AsType[*fs.PathError](err); isFileError {
		return boltfile.WriteError(err)
	}
	return err
}

func (b *waitingBlob) open() *io.SectionReader {
	return io.NewSectionReader(b.content, 0, b.content.Size())
}

func (b *waitingBlob) close() {
	if b.file != nil {
		_ = b.file.Close() // it has no name, and nothing more is read of it
	}
}

func (l *Lobby) enter(sum string, blob *waitingBlob) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	same := l.waiting[sum]
	switch {
	case l.closed:
		blob.close()
		return api.Errorf(api.CodeRunAlreadyTerminal, "The run has ended.")
	case same != nil:
		same.kind.Original = same.kind.Original && blob.kind.Original
		blob.close()
		return nil
	}
	l.waiting[sum] = blob
	l.cost += blob.cost
	if l.wanted.Has("", sum) {
		return l.admit(sum)
	}
	blob.refused = l.unwanted.Has("", sum)
	if blob.refused || l.cost > lobbyBytes {
		return l.setAside(blob)
	}
	return nil
}

func (l *Lobby) setAside(blob *waitingBlob) (err error) {
	if blob.cost == 0 {
		return nil
	}
	if l.overflow == nil {
		if l.overflow, err = spool.New(l.dir); err != nil {
			return boltfile.WriteError(err)
		}
	}
	at := l.overflow.Size()
	size, err := io.Copy(l.overflow, blob.open())
	if err != nil {
		l.closed = true // the file is of no more use
		return boltfile.WriteError(err)
	}
	blob.close()
	l.cost -= blob.cost
	*blob = waitingBlob{kind: blob.kind, refused: blob.refused, content: io.NewSectionReader(l.overflow, at, size)}
	return nil
}

// Admit lets in the blobs of a record that will be stored. They are staged by the next Flush.
func (l *Lobby) Admit(data []byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var here []string
	for _, sum := range recordlog.MentionedBlobs(data) {
		if l.waiting[sum] == nil {
			l.wanted.Add("", sum)
		} else {
			here = append(here, sum)
		}
	}
	return l.admit(here...)
}

// admit stores attachments before originals, which then refer to them.
func (l *Lobby) admit(sums ...string) error {
	if l.closed {
		return api.Errorf(api.CodeStorageFailed, "The disk refused an attachment of these records, so they were not stored.").Next("Try again.")
	}
	for _, originals := range []bool{false, true} {
		for _, sum := range sums {
			blob := l.waiting[sum]
			if blob == nil || blob.kind.Original != originals {
				continue
			}
			delete(l.waiting, sum)
			l.cost -= blob.cost
			if err := l.store(sum, blob); err != nil {
				return err
			}
		}
	}
	return nil
}

func (l *Lobby) store(sum string, blob *waitingBlob) error {
	defer blob.close()
	l.admitted.stored = l.admitted.stored[:0] // the connector has had its answers
	if blob.small != nil {
		return l.admitted.gather(vault.SmallBlob{BlobKind: blob.kind, Content: blob.small, Sum: sum})
	}
	return l.admitted.add(blob.kind, &exactly{io.LimitedReader{R: blob.open(), N: blob.content.Size()}})
}

// Refuse sets aside the blobs of a record that was passed over.
func (l *Lobby) Refuse(data []byte) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, sum := range recordlog.MentionedBlobs(data) {
		blob := l.waiting[sum]
		if blob == nil {
			l.unwanted.Add("", sum)
			continue
		}
		blob.refused = true
		if err := l.setAside(blob); err != nil {
			return err
		}
	}
	return nil
}

// Flush stages what has been admitted. It comes before the commit of those records.
func (l *Lobby) Flush() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.admitted.flush()
}

// AdmitRest stores the blobs that no record has mentioned, as a run without a lobby would.
func (l *Lobby) AdmitRest() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var rest []string
	for sum, blob := range l.waiting {
		if !blob.refused {
			rest = append(rest, sum)
		}
	}
	if err := l.admit(rest...); err != nil {
		return err
	}
	return l.admitted.flush()
}

// Close gives up whatever still waits.
func (l *Lobby) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, blob := range l.waiting {
		blob.close()
	}
	if l.overflow != nil {
		_ = l.overflow.Close()
	}
	l.closed, l.waiting, l.overflow = true, nil, nil
}
