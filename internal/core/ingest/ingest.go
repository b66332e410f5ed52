package ingest

import (
	"bufio"
	"bytes"
	"errors"
	"io"

	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// MaxIngestBytes is the size limit of one ingest request, which is streamed.
const MaxIngestBytes = 1 << 30

const maxRejectionsListed = 1000

// Ingest stores the NDJSON lines of body. A line that cannot be stored is
// reported, and does not stop the rest. When it returns without an error,
// every accepted record is durable.
func (s *Service) Ingest(c caller.Caller, target api.IngestTarget, streamName string, body io.Reader) (api.IngestResult, error) {
	result := api.IngestResult{Stream: streamName, Errors: []string{}, Rejections: []api.Rejection{}}
	conn, stream, err := s.Target(c, target, streamName)
	result.ConnectionID = conn.ID
	if err != nil {
		return result, err
	}
	err = s.write(c, OpIngest, conn.ID, stream.Name, func(done *tally) error {
		batcher := NewBatcher(func(changes []recordlog.Change) error {
			return s.connections.Collect(conn.ID, func(store *vault.Store) error {
				result.WithoutOriginalCount += adoptOriginals(store, conn.ID, stream.Meaning.Original, changes)
				changes, changed, err := done.screen.apply(store, changes)
				if err == nil {
					done.accepted += int64(len(changes))
					result.RecordsChanged += changed
					noteMissingBlobs(store, changes, &result)
				}
				return err
			})
		})
		readErr := parseLines(body, &stream, batcher, &result, func() *Rejection { return s.deleteRefusal(c) })
		if err := batcher.Flush(); err != nil {
			readErr = err
		}
		result.RecordsAccepted, done.rejected = done.accepted, result.RecordsRejected
		result.PassedOver = done.screen.Counts()
		return readErr
	})
	return result, err
}

// noteMissingBlobs only reports, since a sender may upload a blob after its record.
func noteMissingBlobs(store *vault.Store, changes []recordlog.Change, result *api.IngestResult) {
	for _, change := range changes {
		missing, _ := store.MissingBlobs(change.Data) // the records are stored, whatever damage this meets
		for _, id := range missing {
			result.MissingBlobCount++
			if len(result.MissingBlobs) < maxRejectionsListed {
				result.MissingBlobs = append(result.MissingBlobs, api.MissingBlob{Key: change.Key, BlobID: id})
			}
		}
	}
}

// Target returns the active connection and the stream that a write names.
func (s *Service) Target(c caller.Caller, target api.IngestTarget, streamName string) (conn controldb.Connection, stream connector.Stream, err error) {
	id := target.ConnectionID
	switch {
	case id == "" && target.ConnectorID == "":
		return conn, stream, api.Invalid("connector_id", "Say where the records go, with connection_id or connector_id.")
	case id == "":
		id = target.ConnectorInstanceID
	case target.ConnectorInstanceID != "" && target.ConnectorInstanceID != id:
		return conn, stream, api.Invalid("connector_instance_id", "connection_id and connector_instance_id name different connections.")
	}
	ref := target.ConnectorID
	if id != "" {
		if conn, err = s.connections.Lookup(c, id); err != nil {
			return conn, stream, err
		}
		if c.Kind == caller.Device && conn.DeviceID != c.ID {
			return controldb.Connection{}, stream, connections.NotThisDevice()
		}
		if ref == "" {
			ref = conn.ConnectorKey
		}
	}
	source, err := s.registry.Get(ref)
	if err != nil {
		return conn, stream, err
	}
	if id != "" && source.Key != conn.ConnectorKey {
		return conn, stream, api.Invalid("connector_id", "Connection %s belongs to the connector %s.", conn.ID, conn.ConnectorKey)
	}
	// The stream is checked first, so that a misspelt one makes no default account.
	if stream, err = source.FindStream(streamName); err != nil {
		return conn, stream, err
	}
	if id == "" {
		conn, err = s.connections.ResolveIngest(c, source.Key)
	} else if refusal := connections.InactiveRefusal(conn); refusal != nil {
		err = refusal
	}
	return conn, stream, err
}

// deleteRefusal keeps the device of a removed member from deleting. It is asked
// for each line, since a request can stay open past the removal.
func (s *Service) deleteRefusal(c caller.Caller) *Rejection {
	if c.Kind != caller.Device {
		return nil
	}
	removed, err := controldb.Query(s.db, func(tx *controldb.Tx) (bool, error) {
		device, _ := controldb.Devices.Get(tx, c.ID)
		return device.Issuer.Removed, nil
	})
	if err == nil && !removed {
		return nil
	}
	return reject(string(api.CodePermission), "The member who enrolled this device was removed, so it may not delete; enrol a new device for the connection.")
}

func parseLines(body io.Reader, stream *connector.Stream, batcher *Batcher, result *api.IngestResult, deleteRefusal func() *Rejection) error {
	lines := lineReader{in: bufio.NewReaderSize(body, 64<<10)}
	now := controldb.Now()
	for number := int64(1); ; number++ {
		line, overlong, err := lines.next()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		if line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\ufeff"))); len(line) > 0 || overlong {
			change, rejection := recordlog.Change{}, tooLarge
			if !overlong {
				change, rejection = Parse(stream, line, now)
			}
			if rejection == nil && change.Delete {
				rejection = deleteRefusal()
			}
			if rejection != nil {
				addRejection(result, number, rejection)
			} else if err := batcher.Add(change); err != nil {
				return err
			}
			result.RecordsAttempted++
		}
		if err != nil {
			return nil //nolint:nilerr // the end of the input
		}
	}
}

func addRejection(result *api.IngestResult, line int64, why *Rejection) {
	result.RecordsRejected++
	if len(result.Rejections) < maxRejectionsListed {
		result.Rejections = append(result.Rejections, api.Rejection{InputIndex: result.RecordsAttempted, Line: line, Code: why.Code, Message: why.Message})
	}
}

// lineReader reads lines in bounded memory, passing over those that are too long.
type lineReader struct {
	in   *bufio.Reader
	long []byte
}

// next returns a line that is valid until the following call.
func (r *lineReader) next() (line []byte, overlong bool, err error) {
	line, err = r.in.ReadSlice('\n')
	if !errors.Is(err, bufio.ErrBufferFull) {
		return line, false, err
	}
	r.long = append(r.long[:0], line...)
	for errors.Is(err, bufio.ErrBufferFull) {
		line, err = r.in.ReadSlice('\n')
		if overlong = overlong || len(r.long)+len(line) > MaxRecordBytes+len("\r\n"); !overlong {
			r.long = append(r.long, line...)
		}
	}
	return r.long, overlong, err
}

// Delete removes one record and the blobs that only it held, leaving a tombstone
// for those who follow changes. The owner may do this on a revoked connection too.
func (s *Service) Delete(c caller.Caller, connectionID, streamName, key string) error {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return err
	}
	stream, err := view.Connector.FindStream(streamName)
	if err != nil {
		return err
	}
	change := recordlog.Change{Stream: streamName, Key: key, Delete: true, EmittedAt: controldb.Now(), TimeField: stream.ConsentTimeField}
	var found bool
	err = s.write(c, OpDelete, connectionID, streamName, func(done *tally) error {
		return s.connections.Locked(connectionID, func(controldb.Connection) error {
			return s.connections.Read(connectionID, func(store *vault.Store) (err error) {
				found, err = store.Remove(change)
				if found {
					done.accepted = 1
				}
				return err
			})
		})
	})
	if err != nil || !found {
		return err
	}
	return s.db.Urgent(func(tx *controldb.Tx) error {
		connections.MarkErased(tx, connectionID, tx.Now)
		return nil
	})
}

// RecordNotFound is the refusal of a record key.
func RecordNotFound() *api.Error {
	return api.Errorf(api.CodeNotFound, "The stream has no record with that key.")
}
