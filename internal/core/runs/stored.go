package runs

import (
	"encoding/base64"

	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

const storedPageBytes = 1 << 20

// stored gives a connector a page of its own connection's records.
func (e *execution) stored(stream, after string) (supervisor.StoredPage, error) {
	page := supervisor.StoredPage{Records: []supervisor.StoredRecord{}}
	size := 0
	position, err := base64.RawURLEncoding.DecodeString(after)
	if err != nil {
		return page, controldb.BadCursor()
	}
	err = e.guard(func(store *vault.Store) error {
		return store.Scan(stream, string(position), false, func(entry recordlog.Entry) bool {
			if entry.Lost {
				return true
			}
			entry = entry.Clone()
			page.Records = append(page.Records, supervisor.StoredRecord{Key: entry.Key, Data: entry.Data})
			if size += len(entry.Key) + len(entry.Data); size >= storedPageBytes {
				page.Next = base64.RawURLEncoding.EncodeToString([]byte(entry.Position()))
			}
			return page.Next == ""
		})
	})
	return page, err
}
