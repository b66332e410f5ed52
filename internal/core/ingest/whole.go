package ingest

import (
	"fmt"
	"slices"

	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Line is a record as Parse takes it, and its stream.
type Line struct {
	Stream string
	Text   []byte
}

// IngestWhole stores all of the lines or none. admit runs first, under the write
// lock. It returns the documents to save once the lines are durable, or none if
// they were stored before.
func (s *Service) IngestWhole(c caller.Caller, conn controldb.Connection, lines []Line, admit func(*vault.Store) (vault.Docs, error)) (passedOver api.PassedOver, err error) {
	changes, refusal := s.parseWhole(conn, lines)
	var stream string
	if refusal == nil && len(lines) > 0 && !slices.ContainsFunc(lines, func(l Line) bool { return l.Stream != lines[0].Stream }) {
		stream = lines[0].Stream
	}
	err = s.write(c, OpIngest, conn.ID, stream, func(done *tally) error {
		return s.connections.Collect(conn.ID, func(store *vault.Store) error {
			docs, err := admit(store)
			switch {
			case err != nil || docs == nil:
				return err
			case refusal != nil:
				return refusal
			case slices.ContainsFunc(changes, func(change recordlog.Change) bool { return change.Delete }):
				if rejection := s.deleteRefusal(c); rejection != nil {
					return api.Errorf(api.CodePermission, "%s", rejection.Message)
				}
			}
			passed, _, err := done.screen.apply(store, changes)
			if err != nil {
				return err
			}
			done.accepted, passedOver = int64(len(passed)), done.screen.Counts()
			return store.Save(docs...)
		})
	})
	return passedOver, err
}

func (s *Service) parseWhole(conn controldb.Connection, lines []Line) ([]recordlog.Change, error) {
	source, err := s.registry.Get(conn.ConnectorKey)
	if err != nil {
		return nil, err
	}
	changes, now := make([]recordlog.Change, len(lines)), controldb.Now()
	for i, line := range lines {
		stream, declared := source.Stream(line.Stream)
		rejection := reject(RejectInvalid, "The manifest of %s does not declare its stream; install a newer one.", source.Key)
		if declared {
			changes[i], rejection = Parse(&stream, line.Text, now)
		}
		if rejection != nil {
			return nil, api.Invalid(fmt.Sprintf("records[%d]", i), "Record %d stopped the whole batch. %s", i+1, rejection.Message)
		}
	}
	return changes, nil
}
