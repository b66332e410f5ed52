// Package vault is the store of one connection: a directory that holds all
// that delete promises to erase, and nothing else.
//
// Each stream is a log of its current records, appended by sequence number,
// with an index by key and one by (cursor field, key). Writing random keys to
// a large B-tree dirties a page apiece, so the indexes lag: the newest entries
// are indexed in memory (the tail), rebuilt from the log on demand, and merged
// in sorted batches.
package vault

import (
	"encoding/json"
	"errors"
	"maps"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
)

// Format is the version of a store's layout and encodings.
const Format = 1

// DataFile is the name of the bbolt file in a connection's directory.
const DataFile = "data.db"

// ErrErased means that the connection was deleted under the caller.
var ErrErased = errors.New("the connection's store was erased")

var (
	summaryKey     = []byte("summary")
	docsBucket     = []byte("docs")
	blobsBucket    = []byte("blobs")
	blobRefsBucket = []byte("blob_refs")
	streamsBucket  = []byte("streams")
	// Each bucket in streamsBucket holds these three.
	logBucket   = []byte("log")
	keysBucket  = []byte("keys")
	orderBucket = []byte("order")
)

// Summary counts a store. It commits with every change, so it is exact.
type Summary struct {
	// Version is the sequence number of the last change to a record or blob.
	Version   uint64                   `json:"version"`
	Streams   map[string]StreamSummary `json:"streams"`
	BlobCount int64                    `json:"blob_count"`
	BlobBytes int64                    `json:"blob_bytes"`
}

// StreamSummary counts one stream.
type StreamSummary struct {
	Records int64 `json:"records"`
	Bytes   int64 `json:"bytes"`
	// Seq is the sequence number of the stream's last change, and Changes their number.
	Seq       uint64    `json:"seq"`
	Changes   int64     `json:"changes"`
	UpdatedAt time.Time `json:"updated_at"`
	// Indexed is the sequence number up to which the indexes cover the log.
	Indexed uint64 `json:"indexed"`
}

// Store is an open connection store, borrowed from a Pool.
type Store struct {
	id   string
	dir  string
	file *boltfile.File

	// writing admits one writer at a time, for as long as it needs.
	writing sync.Mutex
	// mu keeps the tails in step with the file: readers share it, and a
	// writer holds it from its commit until the tails are updated.
	mu      sync.RWMutex
	tailsMu sync.Mutex
	tails   map[string]*tail
	// longTail is set once a tail is worth merging before the store closes.
	longTail atomic.Bool

	summary atomic.Pointer[Summary]
	erased  atomic.Bool
	// branches checks, on first use, what opening left out to stay quick.
	branches func() error
}

func newStore(id, dir string, file *boltfile.File) *Store {
	s := &Store{id: id, dir: dir, file: file, tails: map[string]*tail{}}
	s.summary.Store(&Summary{Streams: map[string]StreamSummary{}})
	s.branches = sync.OnceValue(func() error {
		return s.viewDocs(func(tx *bolt.Tx) error { return file.CheckBranches(tx) })
	})
	return s
}

func createStore(id, dir string, docs Docs) (*Store, error) {
	file, err := boltfile.Create(filepath.Join(dir, DataFile), Format, func(tx *bolt.Tx) error {
		for _, name := range [][]byte{docsBucket, blobsBucket, blobRefsBucket, streamsBucket} {
			if _, err := tx.CreateBucket(name); err != nil {
				return err
			}
		}
		return errors.Join(putSummary(tx, &Summary{Streams: map[string]StreamSummary{}}), putDocs(tx, docs))
	})
	if err != nil {
		return nil, err
	}
	return newStore(id, dir, file), nil
}

func openStore(id, dir string) (*Store, error) {
	file, err := boltfile.Open(filepath.Join(dir, DataFile), storeName(id), Format, streamsBucket, blobsBucket, blobRefsBucket)
	if err != nil {
		return nil, err
	}
	s := newStore(id, dir, file)
	err = s.viewDocs(func(tx *bolt.Tx) error {
		summary, err := readSummary(tx)
		s.summary.Store(&summary)
		return err
	})
	if err != nil {
		_ = file.Close()
		return nil, err
	}
	return s, nil
}

func storeName(id string) string { return "The store of " + id }

// Summary returns the current counts. The caller must not change them.
func (s *Store) Summary() Summary { return *s.summary.Load() }

// nextSummary returns a copy for a writer to change and commit.
func (s *Store) nextSummary() *Summary {
	next := s.Summary()
	next.Streams = maps.Clone(next.Streams)
	return &next
}

func readSummary(tx *bolt.Tx) (summary Summary, err error) {
	if json.Unmarshal(tx.Bucket(boltfile.Meta).Get(summaryKey), &summary) != nil || summary.Streams == nil {
		return summary, boltfile.Damage("its counts are damaged")
	}
	return summary, nil
}

func putSummary(tx *bolt.Tx, summary *Summary) error {
	raw, err := json.Marshal(summary)
	if err != nil {
		return err
	}
	return tx.Bucket(boltfile.Meta).Put(summaryKey, raw)
}

func (s *Store) view(fn func(*bolt.Tx) error) error {
	if err := s.branches(); err != nil {
		return err
	}
	return s.viewDocs(fn)
}

// viewDocs is view for fn that reads only the summary or documents.
func (s *Store) viewDocs(fn func(*bolt.Tx) error) error {
	return s.guard(func() error { return s.file.View(fn) })
}

func (s *Store) update(fn func(*bolt.Tx) error) error {
	err := s.branches()
	if err == nil {
		err = s.guard(func() error { return s.file.Update(fn) })
	}
	if errors.Is(err, ErrErased) || errors.Is(err, errUnchanged) {
		return err
	}
	return boltfile.WriteError(err)
}

func (s *Store) guard(fn func() error) error {
	if s.erased.Load() {
		return ErrErased
	}
	err := fn()
	if errors.Is(err, boltfile.ErrDamaged) {
		return boltfile.Corrupt(storeName(s.id), err)
	}
	return err
}

// streamBuckets are the three buckets of a stream.
type streamBuckets struct{ log, keys, order *bolt.Bucket }

func findStream(tx *bolt.Tx, name string) (streamBuckets, bool) {
	b := tx.Bucket(streamsBucket).Bucket([]byte(name))
	if b == nil {
		return streamBuckets{}, false
	}
	return streamBuckets{log: b.Bucket(logBucket), keys: b.Bucket(keysBucket), order: b.Bucket(orderBucket)}, true
}

func ensureStream(tx *bolt.Tx, name string) (streamBuckets, error) {
	if found, ok := findStream(tx, name); ok {
		return found, nil
	}
	b, err := tx.Bucket(streamsBucket).CreateBucket([]byte(name))
	if err != nil {
		return streamBuckets{}, err
	}
	for _, child := range [][]byte{logBucket, keysBucket, orderBucket} {
		if _, err := b.CreateBucket(child); err != nil {
			return streamBuckets{}, err
		}
	}
	found, _ := findStream(tx, name)
	return found, nil
}
