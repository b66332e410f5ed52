package collector

import (
	"bytes"
	"cmp"
	"encoding/json"

	"pdpp/internal/core/ingest"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Batch is records that are stored together or not at all.
type Batch struct {
	Source
	BatchID string `json:"batch_id"`
	Seq     int64  `json:"batch_seq"`
	// BodyHash is opaque: it only tells a repeat from another batch under the same id.
	BodyHash string   `json:"body_hash"`
	Records  []Record `json:"records"`
}

// Record is one record of a Batch.
type Record struct {
	Stream    string          `json:"stream"`
	Key       json.RawMessage `json:"record_key"`
	Data      json.RawMessage `json:"data,omitempty"`
	EmittedAt json.RawMessage `json:"emitted_at,omitempty"`
	Op        json.RawMessage `json:"op,omitempty"`
}

// line returns the record as a line of an ingest.
func (r Record) line() []byte {
	line := bytes.NewBufferString("{")
	for i, value := range []json.RawMessage{r.Key, r.Data, r.EmittedAt, r.Op} {
		line.WriteString([]string{`"key":`, `,"data":`, `,"emitted_at":`, `,"op":`}[i])
		if json.Compact(line, value) != nil {
			line.WriteString("null") // the member was left out
		}
	}
	return append(line.Bytes(), '}')
}

// BatchResult answers a Batch, and each repeat of it.
type BatchResult struct {
	Object   string `json:"object"`
	Status   string `json:"status"`
	BatchID  string `json:"batch_id"`
	BodyHash string `json:"body_hash"`
	Accepted int    `json:"accepted_record_count"`
	Rejected int    `json:"rejected_record_count"`
	// These count as accepted too, since a collector sends again whatever is not.
	api.PassedOver
}

// batchReceipt is kept so that a late repeat cannot undo newer records.
type batchReceipt struct {
	Seq      int64  `json:"seq"`
	BodyHash string `json:"body_hash"`
	Records  int    `json:"records"`
}

func batchDoc(deviceID, batchID string) vault.Doc[*batchReceipt] {
	return vault.Doc[*batchReceipt]("collector/batches/" + deviceID + "/" + batchID)
}

func batchConflict() error {
	return api.Errorf(api.CodeBatchConflict, "This device has sent another batch under that batch_id, so nothing was stored.").Next("Give each batch an id of its own.")
}

// Ingest stores a batch, unless it has been stored before.
func (s *Service) Ingest(c caller.Caller, at Address, batch Batch) (BatchResult, error) {
	conn, err := s.resolve(c, at, batch.Source)
	if err = cmp.Or(err, checkID("batch_id", batch.BatchID), checkID("body_hash", batch.BodyHash)); err != nil {
		return BatchResult{}, err
	}
	if batch.Records == nil {
		return BatchResult{}, api.Invalid("records", "A batch needs a list of records.")
	}
	doc, receipt := batchDoc(c.ID, batch.BatchID), &batchReceipt{batch.Seq, batch.BodyHash, len(batch.Records)}
	if s.usedElsewhere(c, conn.ID, doc) {
		return BatchResult{}, batchConflict()
	}
	lines := make([]ingest.Line, len(batch.Records))
	for i, record := range batch.Records {
		lines[i], batch.Records[i] = ingest.Line{Stream: record.Stream, Text: record.line()}, Record{}
	}
	passedOver, err := s.ingest.IngestWhole(c, conn, lines, func(store *vault.Store) (vault.Docs, error) {
		first, err := doc.Get(store)
		switch err = cmp.Or(s.stillFeeds(c, conn.ID), err); {
		case err != nil:
			return nil, err
		case first != nil && (first.Seq != receipt.Seq || first.BodyHash != receipt.BodyHash):
			return nil, batchConflict()
		case first != nil:
			receipt = first
			return nil, nil
		}
		status, err := statusOf(store, c.ID)
		if err != nil {
			return nil, err
		}
		status.Records += int64(len(lines))
		docs, err := keepReceipt(store, c.ID, doc, receipt)
		return append(docs, statusDoc.Set(status)), err
	})
	if err != nil {
		return BatchResult{}, explain(err, at, conn.ID)
	}
	return BatchResult{Object: "device_ingest_batch_result", Status: "accepted", BatchID: batch.BatchID, BodyHash: batch.BodyHash, Accepted: receipt.Records, PassedOver: passedOver}, nil
}

// usedElsewhere reports whether another of the device's connections took a batch of that id.
func (s *Service) usedElsewhere(c caller.Caller, connectionID string, doc vault.Doc[*batchReceipt]) bool {
	device, _ := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Device, error) {
		device, _ := controldb.Devices.Get(tx, c.ID)
		return device, nil
	})
	var other *batchReceipt
	for _, id := range device.ConnectionIDs {
		if id != connectionID && other == nil {
			// A sibling that cannot be read must not stop this connection.
			_ = s.connections.Read(id, func(store *vault.Store) (err error) {
				other, err = doc.Get(store)
				return err
			})
		}
	}
	return other != nil
}
