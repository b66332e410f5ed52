package reads

import (
	"encoding/base64"
	"slices"
	"strings"

	"pdpp/internal/core/ingest"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// PageBytes ends a page early, so that large records cannot make it huge.
const PageBytes = 8 << 20

// Describe returns an entry as routes show it. It keeps entry's data.
func Describe(conn controldb.Connection, stream string, entry recordlog.Entry) api.Record {
	record := api.Record{
		Object: "record", ID: entry.Key, Stream: stream, Data: entry.Data, EmittedAt: entry.EmittedAt,
		ConnectionID: conn.ID, ConnectorInstanceID: conn.ID, DisplayName: conn.DisplayName,
	}
	if entry.Deleted {
		record.Data, record.Deleted, record.DeletedAt = nil, true, &entry.EmittedAt
	}
	return record
}

// Get returns one of its records to an owner. A caller that sends it on audits that.
func (s *Service) Get(c caller.Caller, connectionID, stream, key string) (record api.Record, err error) {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return record, err
	}
	if _, err := view.Connector.FindStream(stream); err != nil {
		return record, err
	}
	err = s.connections.Read(connectionID, func(store *vault.Store) error {
		entry, found, err := store.Get(stream, key)
		if err == nil && !found {
			return ingest.RecordNotFound().Next("pdppctl records list %s --stream %s", connectionID, stream)
		}
		if entry.Lost {
			return vault.LostRecord(connectionID, recordlog.RecordRef{Stream: stream, Key: key})
		}
		record = Describe(view.Connection, stream, entry)
		return err
	})
	return record, err
}

// pagePlace is where a page of one connection's records ended.
type pagePlace struct{ order, stream, position string }

func (p pagePlace) cursor() string {
	return base64.RawURLEncoding.EncodeToString([]byte(p.order + "/" + p.stream + "/" + p.position))
}

func parsePlace(cursor, order string, streams []string) (pagePlace, error) {
	if cursor == "" {
		return pagePlace{order: order, stream: streams[0]}, nil
	}
	text, err := base64.RawURLEncoding.DecodeString(cursor)
	parts := strings.SplitN(string(text), "/", 3)
	if err != nil || len(parts) != 3 || parts[0] != order || !slices.Contains(streams, parts[1]) {
		return pagePlace{}, controldb.BadCursor()
	}
	return pagePlace{order: order, stream: parts[1], position: parts[2]}, nil
}

// Descending reads the order parameter of a list of records.
func Descending(order string) (bool, error) {
	if order != "" && order != "desc" && order != "asc" {
		return false, api.Invalid("order", "The order must be desc or asc.")
	}
	return order != "asc", nil
}

// List returns a page of one connection's records to its owner, whether or not
// the connection is revoked.
func (s *Service) List(c caller.Caller, connectionID string, filter api.RecordFilter) (page api.List[api.Record], err error) {
	view, err := s.connections.View(c, connectionID)
	if err != nil {
		return page, err
	}
	streams, err := ChosenStreams(view.Connector, filter.Stream)
	if err != nil {
		return page, err
	}
	descending, err := Descending(filter.Order)
	if err != nil {
		return page, err
	}
	order := map[bool]string{true: "desc", false: "asc"}[descending]
	from, err := parsePlace(filter.Cursor, order, streams)
	if err != nil {
		return page, err
	}
	limit := DefaultLimit
	if filter.Limit > 0 {
		limit = min(filter.Limit, controldb.MaxPage)
	}
	var found []api.Record
	var loss vault.Loss
	last, size, next := from, 0, ""
	err = s.connections.Read(connectionID, func(store *vault.Store) error {
		for _, stream := range streams[slices.Index(streams, from.stream):] {
			err := store.Scan(stream, from.position, descending, func(entry recordlog.Entry) bool {
				if len(found) == limit || size >= PageBytes {
					next = last.cursor()
					return false
				}
				if entry.Lost {
					loss.Add(recordlog.RecordRef{Stream: stream, Key: entry.Key})
					return true
				}
				found = append(found, Describe(view.Connection, stream, entry.Clone()))
				last, size = pagePlace{order, stream, entry.Position()}, size+len(entry.Data)
				return true
			})
			if err != nil || next != "" {
				return err
			}
			from.position = ""
		}
		return nil
	})
	if err == nil {
		err = s.DiscloseRecords(c, OpQuery, filter.Stream, found...)
	}
	page = api.NewList(found, next)
	page.Warnings = loss.Warnings(connectionID)
	return page, err
}
