package vault

import (
	"encoding/json"
	"fmt"
	"io"

	bolt "go.etcd.io/bbolt"

	"pdpp/internal/store/boltfile"
)

// Check reads the whole store, and requires that its pages are sound and that
// its records, indexes and counts agree. Blobs' files are left to VerifyBlob.
func (s *Store) Check() error {
	err := s.viewDocs(func(tx *bolt.Tx) error {
		if err := s.file.CheckPages(tx); err != nil {
			return err
		}
		summary, err := readSummary(tx)
		if err != nil {
			return err
		}
		for _, name := range [][]byte{docsBucket, blobsBucket, blobRefsBucket, streamsBucket} {
			if tx.Bucket(name) == nil {
				return boltfile.Damage("part of it is missing")
			}
		}
		for name, counts := range summary.Streams {
			if err := checkStream(tx, name, counts); err != nil {
				return err
			}
		}
		if err := checkDocs(tx); err != nil {
			return err
		}
		return checkBlobList(tx, summary)
	})
	if err != nil {
		return err
	}
	return s.guard(s.file.CheckHeaders)
}

func checkStream(tx *bolt.Tx, name string, counts StreamSummary) error {
	buckets, ok := findStream(tx, name)
	if !ok {
		return boltfile.Damage("a stream is missing")
	}
	var records, size int64
	err := buckets.log.ForEach(func(key, raw []byte) error {
		e, err := decodeEntry(seqOf(key), raw)
		if err != nil || e.altered || e.Seq > counts.Seq {
			return boltfile.Damage("a record is damaged")
		}
		if !e.Deleted {
			records, size = records+1, size+int64(len(e.Data))
		}
		if e.Seq <= counts.Indexed && (string(buckets.keys.Get([]byte(e.Key))) != string(key) ||
			!e.Deleted && string(buckets.order.Get([]byte(e.Position()))) != string(key)) {
			return boltfile.Damage("a record is missing from an index")
		}
		return nil
	})
	if err != nil {
		return err
	}
	if records != counts.Records || size != counts.Bytes {
		return boltfile.Damage(fmt.Sprintf("a stream holds %d records of %d bytes, and should hold %d of %d", records, size, counts.Records, counts.Bytes))
	}
	leadsToRecord := func(_, seq []byte) error {
		if buckets.log.Get(seq) == nil {
			return boltfile.Damage("an index names a record that is missing")
		}
		return nil
	}
	if err := buckets.keys.ForEach(leadsToRecord); err != nil {
		return err
	}
	return buckets.order.ForEach(leadsToRecord)
}

func checkDocs(tx *bolt.Tx) error {
	return tx.Bucket(docsBucket).ForEach(func(_, raw []byte) error {
		if !json.Valid(raw) {
			return boltfile.Damage("its settings, checkpoints or run messages are damaged")
		}
		return nil
	})
}

func checkBlobList(tx *bolt.Tx, summary Summary) error {
	var count, size int64
	err := tx.Bucket(blobsBucket).ForEach(func(id, raw []byte) error {
		blob, err := decodeBlob(string(id), raw)
		count, size = count+1, size+blob.SizeBytes
		return err
	})
	if err == nil && (count != summary.BlobCount || size != summary.BlobBytes) {
		return boltfile.Damage(fmt.Sprintf("it lists %d blobs, and should list %d", count, summary.BlobCount))
	}
	return err
}

// Dump writes the store's content as of one instant, for boltfile.Load, and
// returns its counts then. It holds a transaction, so w must be a local file.
func (s *Store) Dump(w io.Writer) (summary Summary, err error) {
	err = s.guard(func() error {
		return s.file.Dump(w, func(tx *bolt.Tx) (err error) {
			summary, err = readSummary(tx)
			return err
		})
	})
	return summary, err
}
