// Package reads serves records: PDPP Core's read API, and an owner's view of one
// connection. A client reaches records only through grants.Slice. Search, statistics
// and export build on its selections, cursors and audit of disclosures.
package reads

import (
	"cmp"
	"fmt"
	"strings"

	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/ingest"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/seal"
	"pdpp/pkg/api"
)

// The size of a page.
const (
	DefaultLimit = 25
	MaxLimit     = 100
)

// Service applies the rules.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	grants      *grants.Service
	ingest      *ingest.Service
	key         *seal.Key
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, granted *grants.Service, writer *ingest.Service, key *seal.Key) *Service {
	return &Service{db: db, connections: conns, grants: granted, ingest: writer, key: key}
}

func Selection(stream string, source api.Source) (grants.Selection, error) {
	id := cmp.Or(source.ConnectionID, source.ConnectorInstanceID)
	if cmp.Or(source.ConnectorInstanceID, id) != id {
		return grants.Selection{}, api.Invalid("connector_instance_id", "connection_id and connector_instance_id name different connections.")
	}
	return grants.Selection{Stream: stream, ConnectionID: id, ConnectorID: source.ConnectorID}, nil
}

func (s *Service) Scope(c caller.Caller, stream string, source api.Source) (grants.Scope, error) {
	sel, err := Selection(stream, source)
	if err != nil {
		return grants.Scope{}, err
	}
	return s.grants.Scope(c, sel)
}

func PageLimit(asked int) (limit int, meta api.PageMeta) {
	meta.Warnings = []api.Warning{}
	if asked > MaxLimit {
		meta.Warnings = append(meta.Warnings, api.Warning{Code: "limit_clamped", Message: fmt.Sprintf("A page holds at most %d; follow next_cursor for more.", MaxLimit)})
	}
	if asked <= 0 {
		return DefaultLimit, meta
	}
	return min(asked, MaxLimit), meta
}

// Purpose binds a sealed cursor to its reader and its query. Sealing keeps a
// cursor from being forged, and from showing a hidden field that orders records.
func Purpose(kind string, c caller.Caller, query ...any) string {
	reader := cmp.Or(c.PackageID, c.GrantID)
	if c.Kind != caller.Client {
		reader = c.OrgID + "/" + c.ProjectID
	}
	parts := []string{kind, reader}
	for _, part := range query {
		parts = append(parts, fmt.Sprintf("%q", fmt.Sprint(part)))
	}
	return strings.Join(parts, " ")
}

func (s *Service) OpenCursor(purpose, sealed string, into any) error {
	if sealed != "" && s.key.Open(purpose, sealed, into) != nil {
		return controldb.BadCursor()
	}
	return nil
}
