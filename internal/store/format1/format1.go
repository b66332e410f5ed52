// Package format1 reads a connection's store of format 1, until that has migrated.
package format1

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// Store reads a store of format 1, until it has migrated. Nothing there is
// sealed. Each stream has a bucket "log" of entries by sequence number, each with
// a checksum, and the indexes "keys" and "order", which lag behind it. Each blob
// is a file, named by its SHA-256.
type Store struct {
	id, dir string
	File    *boltfile.File
	Counts  recordlog.Summary
	// indexed has the sequence number up to which each stream's indexes cover its log.
	indexed map[string]uint64
	// load checks the branches, and reads what the indexes lack, on first use.
	load func() (map[string]*overlay, error)
}

// overlay indexes the newest entries of a stream, or all the blobs.
type overlay struct {
	byKey   map[string]uint64
	inOrder []keyindex.Item
	blobs   []recordlog.Entry
}

// BlobsDir is the name of the folder of blobs in a store of format 1.
const BlobsDir = "blobs"

var (
	format1Streams  = []byte("streams")
	format1BlobList = []byte("blobs")
	format1BlobRefs = []byte("blob_refs")
	LargeBuckets    = [][]byte{format1Streams, format1BlobList, format1BlobRefs}
	castagnoli      = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })
)

// Open reads the store of a connection, whose files lie in dir.
func Open(id, dir string, file *boltfile.File) (*Store, error) {
	f := &Store{id: id, dir: dir, File: file, indexed: map[string]uint64{}}
	f.load = sync.OnceValues(f.readOverlays)
	return f, file.View(func(tx *bolt.Tx) error {
		var marks struct {
			Streams map[string]struct{ Indexed uint64 }
		}
		raw := tx.Bucket(boltfile.Meta).Get([]byte("summary"))
		if json.Unmarshal(raw, &f.Counts) != nil || json.Unmarshal(raw, &marks) != nil || f.Counts.Streams == nil {
			return boltfile.Damage("its counts are damaged")
		}
		for stream, mark := range marks.Streams {
			f.indexed[stream] = mark.Indexed
		}
		f.Counts.Unsealed = true
		return nil
	})
}

// within runs fn on the bucket at a path.
func (f *Store) within(fn func(*bolt.Bucket) error, path ...[]byte) error {
	return f.File.View(func(tx *bolt.Tx) error {
		b := tx.Cursor().Bucket()
		for _, name := range path {
			if b = b.Bucket(name); b == nil {
				return boltfile.Damage("part of it is missing")
			}
		}
		return fn(b)
	})
}

// format1Stream is the three buckets of a stream.
type format1Stream struct{ log, keys, order *bolt.Bucket }

// inStream runs fn on a stream, unless it has never had a record.
func (f *Store) inStream(stream string, fn func(format1Stream) error) error {
	if _, ok := f.Counts.Streams[stream]; !ok {
		return nil
	}
	return f.within(func(b *bolt.Bucket) error {
		s := format1Stream{b.Bucket([]byte("log")), b.Bucket([]byte("keys")), b.Bucket([]byte("order"))}
		if s.log == nil || s.keys == nil || s.order == nil {
			return boltfile.Damage("part of a stream is missing")
		}
		return fn(s)
	}, format1Streams, []byte(stream))
}

func (s format1Stream) entry(seq []byte) (recordlog.Entry, error) {
	return decodeFormat1(seq, s.log.Get(seq))
}

func (s format1Stream) walk(after uint64, visit recordlog.Visitor) error {
	cursor := s.log.Cursor()
	for seq, raw := cursor.Seek(seqBytes(after + 1)); seq != nil; seq, raw = cursor.Next() {
		if e, err := decodeFormat1(seq, raw); err != nil || !visit(e) {
			return err
		}
	}
	return nil
}

func decodeFormat1(seqKey, raw []byte) (recordlog.Entry, error) {
	if len(seqKey) != 8 || len(raw) <= crc32.Size {
		return recordlog.Entry{}, boltfile.Damage("a record is damaged")
	}
	seq, body, sum := binary.BigEndian.Uint64(seqKey), raw[:len(raw)-crc32.Size], raw[len(raw)-crc32.Size:]
	e, err := recordlog.DecodeEntry(seq, body)
	if err == nil && binary.BigEndian.Uint32(sum) != crc32.Update(uint32(seq), castagnoli(), body) {
		deleted := e.Deleted
		e = recordlog.LostEntry(e.Key, e.Order, seq)
		e.Deleted = deleted
	}
	return e, err
}

func (f *Store) readOverlays() (map[string]*overlay, error) {
	if err := f.File.View(func(tx *bolt.Tx) error { return f.File.CheckBranches(tx) }); err != nil {
		return nil, err
	}
	tails := map[string]*overlay{}
	add := func(stream string, e recordlog.Entry) bool {
		if tails[stream] == nil {
			tails[stream] = &overlay{byKey: map[string]uint64{}}
		}
		tails[stream].byKey[e.Key] = e.Seq
		if !e.Deleted {
			tails[stream].inOrder = append(tails[stream].inOrder, keyindex.Item{Key: []byte(e.Position()), Seq: e.Seq})
		}
		return true
	}
	err := f.within(func(list *bolt.Bucket) error {
		seq := uint64(recordlog.FirstBlobSeq)
		return list.ForEach(func(id, raw []byte) error {
			var blob api.Blob
			// The row is held to its id, since its SHA256 becomes part of a path.
			if _, ok := recordlog.BlobConnection(string(id)); !ok || json.Unmarshal(raw, &blob) != nil || string(id) != recordlog.BlobPrefix(f.id)+blob.SHA256 {
				return boltfile.Damage("its list of blobs is damaged")
			}
			seq++
			e := packfile.Row{Size: blob.SizeBytes, MIMEType: blob.MIMEType}.Entry(blob.SHA256, seq)
			add(recordlog.BlobLog, e)
			tails[recordlog.BlobLog].blobs = append(tails[recordlog.BlobLog].blobs, e)
			return nil
		})
	}, format1BlobList)
	for stream, after := range f.indexed {
		err = errors.Join(err, f.inStream(stream, func(s format1Stream) error {
			return s.walk(after, func(e recordlog.Entry) bool { return add(stream, e) })
		}))
	}
	for _, t := range tails {
		slices.SortFunc(t.inOrder, keyindex.CompareItems)
	}
	return tails, err
}

func (f *Store) overlay(stream string) (overlay, error) {
	tails, err := f.load()
	if tails[stream] == nil {
		return overlay{}, err
	}
	return *tails[stream], err
}

// ScanLog visits a log's entries past a sequence number.
func (f *Store) ScanLog(stream string, after uint64, visit recordlog.Visitor) error {
	t, err := f.overlay(stream)
	if err != nil {
		return err
	}
	for _, blob := range t.blobs {
		if blob.Seq > after && !visit(blob) {
			break
		}
	}
	return f.inStream(stream, func(s format1Stream) error { return s.walk(after, visit) })
}

// Get returns a key's entry, which may be a tombstone.
func (f *Store) Get(stream, key string) (e recordlog.Entry, found bool, err error) {
	t, err := f.overlay(stream)
	seq, found := t.byKey[key]
	switch {
	case err != nil:
		return e, false, err
	case stream == recordlog.BlobLog && found:
		return t.blobs[seq-recordlog.FirstBlobSeq-1], true, nil
	}
	err = f.inStream(stream, func(s format1Stream) (err error) {
		at := seqBytes(seq)
		if !found {
			at = s.keys.Get([]byte(key))
		}
		if found = at != nil; found {
			e, err = s.entry(at)
			e = e.Clone()
		}
		return err
	})
	return e, found && err == nil, err
}

// Scan visits the live records of a span, in order.
func (f *Store) Scan(stream string, within recordlog.Span, visit recordlog.Visitor) error {
	t, err := f.overlay(stream)
	if err != nil {
		return err
	}
	sources := []keyindex.Source{keyindex.SliceSource(t.inOrder, []byte(within.From), within.Descending)}
	if stream == recordlog.BlobLog {
		return keyindex.MergeSources(sources, within.Descending, nil, func(it keyindex.Item) (bool, error) { return visit(t.blobs[it.Seq-recordlog.FirstBlobSeq-1]), nil })
	}
	return f.inStream(stream, func(s format1Stream) error {
		var last uint64
		return keyindex.MergeSources(append(sources, cursorSource(s.order.Cursor(), within)), within.Descending, nil, func(it keyindex.Item) (bool, error) {
			// An interrupted merge left some entries in both.
			if repeated := it.Seq == last; repeated || !within.Holds(string(it.Key)) {
				return repeated, nil
			}
			last = it.Seq
			e, err := s.entry(seqBytes(it.Seq))
			return err == nil && visit(e), err
		})
	})
}

func cursorSource(cursor *bolt.Cursor, within recordlog.Span) keyindex.Source {
	step := cursor.Next
	key, seq := cursor.Seek([]byte(within.From))
	switch {
	case within.Descending && key == nil:
		step = cursor.Prev
		key, seq = cursor.Last()
	case within.Descending:
		step = cursor.Prev
		key, seq = step()
	case key != nil && string(key) == within.From:
		key, seq = step()
	}
	return func() (keyindex.Item, error) {
		if key == nil {
			return keyindex.Item{}, nil
		} else if len(seq) != 8 {
			return keyindex.Item{}, keyindex.ErrDamaged
		}
		it := keyindex.Item{Key: key, Seq: binary.BigEndian.Uint64(seq)}
		key, seq = step()
		return it, nil
	}
}

// Doc returns a document, or nil.
func (f *Store) Doc(name string) (content []byte, err error) {
	err = f.within(func(b *bolt.Bucket) error {
		content = bytes.Clone(b.Get([]byte(name)))
		return nil
	}, []byte("docs"))
	return content, err
}

// EachDoc visits the documents that are sound, and reports whether any is not.
func (f *Store) EachDoc(visit func(name string, content []byte)) (damaged bool, err error) {
	err = f.within(func(b *bolt.Bucket) error {
		return b.ForEach(func(name, content []byte) error {
			if json.Valid(content) {
				visit(string(name), bytes.Clone(content))
			} else {
				damaged = true
			}
			return nil
		})
	}, []byte("docs"))
	return damaged, err
}

// OpenBlob opens the file of a blob's entry.
func (f *Store) OpenBlob(e recordlog.Entry) (*os.File, error) {
	file, err := os.Open(filepath.Join(f.dir, BlobsDir, e.Key))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, packfile.ErrDamaged
	} else if err != nil {
		return nil, boltfile.ReadError(err)
	}
	return file, nil
}

// Referrers returns the records that mention a blob.
func (f *Store) Referrers(sum string) (refs []recordlog.RecordRef, err error) {
	if _, err := f.load(); err != nil {
		return nil, err
	}
	err = f.within(func(b *bolt.Bucket) error {
		prefix, cursor := []byte(recordlog.BlobPrefix(f.id)+sum+"\x00"), b.Cursor()
		for link, _ := cursor.Seek(prefix); bytes.HasPrefix(link, prefix); link, _ = cursor.Next() {
			stream, key, _ := strings.Cut(string(link[len(prefix):]), "\x00")
			refs = append(refs, recordlog.RecordRef{Stream: stream, Key: key})
		}
		return nil
	}, format1BlobRefs)
	return refs, err
}

func seqBytes(seq uint64) []byte { return binary.BigEndian.AppendUint64(nil, seq) }
