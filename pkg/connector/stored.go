package connector

import (
	"encoding/json"
	"fmt"
)

// Stored calls visit with each record that the connection holds in a stream, so
// that a source without ids of its own can update a record instead of adding a
// twin. Records sent in this run may be among them. Under a runtime that does
// not offer this, it visits nothing.
func (r *Run) Stored(stream string, visit func(key string, data json.RawMessage) error) error {
	for after, more := "", r.start.StoredRecords; more; more = after != "" {
		err := r.send(struct {
			Type   MessageType `json:"type"`
			Stream string      `json:"stream"`
			After  string      `json:"after,omitempty"`
		}{"STORED_RECORDS_REQUEST", stream, after})
		if err != nil {
			return err
		}
		var page struct {
			Records []struct {
				Key  string          `json:"key"`
				Data json.RawMessage `json:"data"`
			} `json:"records"`
			Next string `json:"next"`
		}
		if err := r.decoder.Decode(&page); err != nil {
			return fmt.Errorf("read the stored records: %w", err)
		}
		for _, record := range page.Records {
			if err := visit(record.Key, record.Data); err != nil {
				return err
			}
		}
		after = page.Next
	}
	return nil
}
