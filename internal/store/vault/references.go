package vault

import (
	"maps"
	"slices"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/store/recordlog"
)

// reference matches the id in a blob_ref, and not one in a record's text, where quotes are escaped.
var reference = lazyre.New(`"blob_ref"\s*:\s*\{[^{}]*?"blob_id"\s*:\s*"([^"\\]{1,200})"`)

func referencesIn(data []byte) (ids []string) {
	if data = recordlog.FromFirstBlob(data); data != nil {
		for _, match := range reference().FindAllSubmatch(data, -1) {
			ids = append(ids, string(match[1]))
		}
	}
	return ids
}

// MissingBlobs returns the ids in a record's blob_refs that lead to no blob of this store.
func (s *Store) MissingBlobs(data []byte) ([]string, error) { return s.missing(referencesIn(data)) }

func (s *Store) missing(ids []string) (missing []string, err error) {
	for _, id := range ids {
		if _, found, err := s.Blob(id); err != nil {
			return nil, err
		} else if !found {
			missing = append(missing, id)
		}
	}
	return missing, nil
}

// EachMissingBlob visits each reference that leads nowhere, outside any transaction.
func (s *Store) EachMissingBlob(visit func(stream, key, blobID string) error) error {
	for _, stream := range slices.Sorted(maps.Keys(s.Summary().Streams)) {
		if err := s.eachMissingBlobIn(stream, visit); err != nil {
			return err
		}
	}
	return nil
}

func (s *Store) eachMissingBlobIn(stream string, visit func(stream, key, blobID string) error) error {
	const page = 5000
	type referrer struct {
		key string
		seq uint64
		ids []string
	}
	for after, met := uint64(0), page; met == page; {
		var referrers []referrer
		met = 0
		err := s.ScanLog(stream, after, func(e recordlog.Entry) bool {
			if ids := referencesIn(e.Data); len(ids) > 0 && !e.Deleted && !e.Lost {
				referrers = append(referrers, referrer{strings.Clone(e.Key), e.Seq, ids})
			}
			after, met = e.Seq, met+1
			return met < page
		})
		if err != nil {
			return err
		}
		for _, r := range referrers {
			missing, err := s.missing(r.ids)
			if err != nil {
				return err
			} else if len(missing) == 0 {
				continue
			}
			// A record that changed meanwhile took its blobs with it.
			if now, found, err := s.Get(stream, r.key); err != nil {
				return err
			} else if !found || now.Seq != r.seq {
				continue
			}
			for _, id := range missing {
				if err := visit(stream, r.key, id); err != nil {
					return err
				}
			}
		}
	}
	return nil
}
