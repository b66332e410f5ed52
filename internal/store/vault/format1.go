package vault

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
	"pdpp/pkg/api"
)

// format1 reads a store of format 1, until it has migrated. Nothing there is
// sealed. Each stream has a bucket "log" of entries by sequence number, each with
// a checksum, and the indexes "keys" and "order", which lag behind it. Each blob
// is a file, named by its SHA-256.
type format1 struct {
	id, dir string
	file    *boltfile.File
	counts  Summary
	// indexed has the sequence number up to which each stream's indexes cover its log.
	indexed map[string]uint64
	// load checks the branches, and reads what the indexes lack, on first use.
	load func() (map[string]*overlay, error)
}

// overlay indexes the newest entries of a stream, or all the blobs.
type overlay struct {
	byKey   map[string]uint64
	inOrder []item
	blobs   []Entry
}

// Format1Blobs is the name of the folder of blobs in a store of format 1.
const Format1Blobs = "blobs"

var (
	format1Streams  = []byte("streams")
	format1BlobList = []byte("blobs")
	format1BlobRefs = []byte("blob_refs")
	format1Large    = [][]byte{format1Streams, format1BlobList, format1BlobRefs}
	castagnoli      = sync.OnceValue(func() *crc32.Table { return crc32.MakeTable(crc32.Castagnoli) })
)

// openFormat1 reads the store of a connection, whose files lie in dir.
func openFormat1(id, dir string, file *boltfile.File) (*format1, error) {
	f := &format1{id: id, dir: dir, file: file, indexed: map[string]uint64{}}
	f.load = sync.OnceValues(f.readOverlays)
	return f, file.View(func(tx *bolt.Tx) error {
		var marks struct {
			Streams map[string]struct{ Indexed uint64 }
		}
		raw := tx.Bucket(boltfile.Meta).Get([]byte("summary"))
		if json.Unmarshal(raw, &f.counts) != nil || json.Unmarshal(raw, &marks) != nil || f.counts.Streams == nil {
			return boltfile.Damage("its counts are damaged")
		}
		for stream, mark := range marks.Streams {
			f.indexed[stream] = mark.Indexed
		}
		f.counts.Unsealed = true
		return nil
	})
}

// within runs fn on the bucket at a path.
func (f *format1) within(fn func(*bolt.Bucket) error, path ...[]byte) error {
	return f.file.View(func(tx *bolt.Tx) error {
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
func (f *format1) inStream(stream string, fn func(format1Stream) error) error {
	if _, ok := f.counts.Streams[stream]; !ok {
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

func (s format1Stream) entry(seq []byte) (Entry, error) { return decodeFormat1(seq, s.log.Get(seq)) }

func (s format1Stream) walk(after uint64, visit Visitor) error {
	cursor := s.log.Cursor()
	for seq, raw := cursor.Seek(seqBytes(after + 1)); seq != nil; seq, raw = cursor.Next() {
		if e, err := decodeFormat1(seq, raw); err != nil || !visit(e) {
			return err
		}
	}
	return nil
}

func decodeFormat1(seqKey, raw []byte) (Entry, error) {
	if len(seqKey) != 8 || len(raw) <= crc32.Size {
		return Entry{}, boltfile.Damage("a record is damaged")
	}
	seq, body, sum := binary.BigEndian.Uint64(seqKey), raw[:len(raw)-crc32.Size], raw[len(raw)-crc32.Size:]
	e, err := decodeEntry(seq, body)
	if err == nil && binary.BigEndian.Uint32(sum) != crc32.Update(uint32(seq), castagnoli(), body) {
		deleted := e.Deleted
		e = lostEntry(e.Key, e.Order, seq)
		e.Deleted = deleted
	}
	return e, err
}

func (f *format1) readOverlays() (map[string]*overlay, error) {
	if err := f.file.View(func(tx *bolt.Tx) error { return f.file.CheckBranches(tx) }); err != nil {
		return nil, err
	}
	tails := map[string]*overlay{}
	add := func(stream string, e Entry) bool {
		if tails[stream] == nil {
			tails[stream] = &overlay{byKey: map[string]uint64{}}
		}
		tails[stream].byKey[e.Key] = e.Seq
		if !e.Deleted {
			tails[stream].inOrder = append(tails[stream].inOrder, item{key: []byte(e.Position()), seq: e.Seq})
		}
		return true
	}
	err := f.within(func(list *bolt.Bucket) error {
		seq := uint64(firstBlobSeq)
		return list.ForEach(func(id, raw []byte) error {
			var blob api.Blob
			// The row is held to its id, since its SHA256 becomes part of a path.
			if _, ok := BlobConnection(string(id)); !ok || json.Unmarshal(raw, &blob) != nil || string(id) != blobPrefix(f.id)+blob.SHA256 {
				return boltfile.Damage("its list of blobs is damaged")
			}
			seq++
			e := blobRow{extent: extent{Size: blob.SizeBytes}, MIMEType: blob.MIMEType}.entry(blob.SHA256, seq)
			add(blobLog, e)
			tails[blobLog].blobs = append(tails[blobLog].blobs, e)
			return nil
		})
	}, format1BlobList)
	for stream, after := range f.indexed {
		err = errors.Join(err, f.inStream(stream, func(s format1Stream) error {
			return s.walk(after, func(e Entry) bool { return add(stream, e) })
		}))
	}
	for _, t := range tails {
		slices.SortFunc(t.inOrder, compareItems)
	}
	return tails, err
}

func (f *format1) overlay(stream string) (overlay, error) {
	tails, err := f.load()
	if tails[stream] == nil {
		return overlay{}, err
	}
	return *tails[stream], err
}

// scanLog visits a log's entries past a sequence number.
func (f *format1) scanLog(stream string, after uint64, visit Visitor) error {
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

func (f *format1) get(stream, key string) (e Entry, found bool, err error) {
	t, err := f.overlay(stream)
	seq, found := t.byKey[key]
	switch {
	case err != nil:
		return e, false, err
	case stream == blobLog && found:
		return t.blobs[seq-firstBlobSeq-1], true, nil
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

func (f *format1) scan(stream string, within span, visit Visitor) error {
	t, err := f.overlay(stream)
	if err != nil {
		return err
	}
	sources := []source{sliceSource(t.inOrder, []byte(within.from), within.descending)}
	if stream == blobLog {
		return mergeSources(sources, within.descending, nil, func(it item) (bool, error) { return visit(t.blobs[it.seq-firstBlobSeq-1]), nil })
	}
	return f.inStream(stream, func(s format1Stream) error {
		var last uint64
		return mergeSources(append(sources, cursorSource(s.order.Cursor(), within)), within.descending, nil, func(it item) (bool, error) {
			// An interrupted merge left some entries in both.
			if repeated := it.seq == last; repeated || !within.holds(string(it.key)) {
				return repeated, nil
			}
			last = it.seq
			e, err := s.entry(seqBytes(it.seq))
			return err == nil && visit(e), err
		})
	})
}

func cursorSource(cursor *bolt.Cursor, within span) source {
	step := cursor.Next
	key, seq := cursor.Seek([]byte(within.from))
	switch {
	case within.descending && key == nil:
		step = cursor.Prev
		key, seq = cursor.Last()
	case within.descending:
		step = cursor.Prev
		key, seq = step()
	case key != nil && string(key) == within.from:
		key, seq = step()
	}
	return func() (item, error) {
		if key == nil {
			return item{}, nil
		} else if len(seq) != 8 {
			return item{}, errKeyIndex
		}
		it := item{key: key, seq: binary.BigEndian.Uint64(seq)}
		key, seq = step()
		return it, nil
	}
}

func (f *format1) doc(name string) (content []byte, err error) {
	err = f.within(func(b *bolt.Bucket) error {
		content = bytes.Clone(b.Get([]byte(name)))
		return nil
	}, []byte("docs"))
	return content, err
}

// eachDoc visits the documents that are sound, and reports whether any is not.
func (f *format1) eachDoc(visit func(name string, content []byte)) (damaged bool, err error) {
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

// openBlob opens the file of a blob's entry.
func (f *format1) openBlob(e Entry) (*os.File, error) {
	file, err := os.Open(filepath.Join(f.dir, Format1Blobs, e.Key))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, errBlob
	} else if err != nil {
		return nil, boltfile.ReadError(err)
	}
	return file, nil
}

func (f *format1) referrers(sum string) (refs []RecordRef, err error) {
	if _, err := f.load(); err != nil {
		return nil, err
	}
	err = f.within(func(b *bolt.Bucket) error {
		prefix, cursor := []byte(blobPrefix(f.id)+sum+"\x00"), b.Cursor()
		for link, _ := cursor.Seek(prefix); bytes.HasPrefix(link, prefix); link, _ = cursor.Next() {
			stream, key, _ := strings.Cut(string(link[len(prefix):]), "\x00")
			refs = append(refs, RecordRef{Stream: stream, Key: key})
		}
		return nil
	}, format1BlobRefs)
	return refs, err
}

func seqBytes(seq uint64) []byte { return binary.BigEndian.AppendUint64(nil, seq) }
