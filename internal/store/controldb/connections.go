package controldb

import (
	"iter"
	"time"

	"pdpp/pkg/api"
)

// Connection is a connection's row. Its settings and data are in its own store.
type Connection struct {
	ID string `json:"id"`
	// Seq orders connections by creation.
	Seq          uint64               `json:"seq"`
	OrgID        string               `json:"org_id"`
	ProjectID    string               `json:"project_id"`
	AuthConfigID string               `json:"auth_config_id"`
	ConnectorKey string               `json:"connector_key"`
	DisplayName  string               `json:"display_name"`
	OwnerNamed   bool                 `json:"owner_named,omitempty"`
	Status       api.ConnectionStatus `json:"status"`
	SourceKind   api.SourceKind       `json:"source_kind"`
	DeviceID     string               `json:"device_id,omitempty"`
	// DefaultAccount marks a connection that an ingest made and nobody adopted.
	DefaultAccount bool `json:"default_account,omitempty"`
	// FedByConnectorKey means that an ingest has reached it by naming only its
	// connector, so that deleting it must leave a tombstone.
	FedByConnectorKey bool `json:"fed_by_connector_key,omitempty"`

	CreatedAt       time.Time           `json:"created_at"`
	UpdatedAt       time.Time           `json:"updated_at"`
	RevokedAt       *time.Time          `json:"revoked_at,omitempty"`
	ProviderOutcome api.ProviderOutcome `json:"provider_outcome,omitempty"`
	ActiveRunID     string              `json:"active_run_id,omitempty"`
	LastRun         *api.RunSummary     `json:"last_run,omitempty"`
	// ErasedAt is when an owner last erased records of it, which earlier backups still hold.
	ErasedAt time.Time `json:"erased_at,omitzero"`
	// Holdings is the store's count as of the last finished write, so that
	// listing connections opens no store.
	Holdings Holdings `json:"holdings,omitzero"`
}

// Holdings counts what a connection's store holds.
type Holdings struct {
	// Version grows with every change to records or blobs.
	Version   uint64          `json:"version"`
	Streams   []StreamHolding `json:"streams,omitempty"`
	BlobCount int64           `json:"blob_count,omitempty"`
	// OriginalCount is apart from BlobCount, which counts attachments.
	OriginalCount int64 `json:"original_count,omitempty"`
	Bytes         int64 `json:"bytes"`
	// Tidy means that the store is known to need no rewrite or indexing. No row of format 1 has it.
	Tidy bool `json:"tidy,omitempty"`
}

// StreamHolding counts one stream.
type StreamHolding struct {
	Name    string `json:"name"`
	Records int64  `json:"records"`
	// Seq is the store's version at the stream's last change.
	Seq uint64 `json:"seq"`
	// Changes is how many changes the stream has ever had.
	Changes   int64     `json:"changes"`
	UpdatedAt time.Time `json:"updated_at"`
}

// Records returns the number of records in all streams.
func (h Holdings) Records() (n int64) {
	for _, s := range h.Streams {
		n += s.Records
	}
	return n
}

// Stream returns one stream's count, which is zero if it never had a record.
func (h Holdings) Stream(name string) StreamHolding {
	for _, s := range h.Streams {
		if s.Name == name {
			return s
		}
	}
	return StreamHolding{Name: name}
}

const (
	// Connections is keyed by id. Add and remove rows with InsertConnection and
	// RemoveConnection, which keep the indexes.
	Connections            Table[Connection] = "connections"
	connectionsByOrg       Table[string]     = "connections_by_org"
	connectionsByConnector Table[string]     = "connections_by_connector"

	// Erasures marks, by connection id, the directories that must go: those of
	// deleted connections, and of ones whose creation has not committed.
	Erasures Table[time.Time] = "erasures"
	// Tombstones stops, by org and connector, an ingest from making a default
	// account in the place of a deleted connection.
	Tombstones Table[time.Time] = "tombstones"
)

// InsertConnection adds a row, giving it its Seq.
func (tx *Tx) InsertConnection(c *Connection) {
	c.Seq = Connections.NextSeq(tx)
	Connections.Put(tx, c.ID, *c)
	connectionsByOrg.Put(tx, Key(c.OrgID, SeqKey(c.Seq)), c.ID)
	connectionsByConnector.Put(tx, Key(c.ConnectorKey, SeqKey(c.Seq)), c.ID)
}

// RemoveConnection removes a row.
func (tx *Tx) RemoveConnection(c Connection) {
	Connections.Delete(tx, c.ID)
	connectionsByOrg.Delete(tx, Key(c.OrgID, SeqKey(c.Seq)))
	connectionsByConnector.Delete(tx, Key(c.ConnectorKey, SeqKey(c.Seq)))
}

// OrgConnections yields an org's connections, oldest first.
func (tx *Tx) OrgConnections(orgID, after string) iter.Seq2[string, Connection] {
	return Connections.Via(tx, connectionsByOrg, Range{Prefix: Key(orgID, ""), After: after})
}

// ConnectorConnections yields a connector's connections in every org, oldest first.
func (tx *Tx) ConnectorConnections(connectorKey, after string) iter.Seq2[string, Connection] {
	return Connections.Via(tx, connectionsByConnector, Range{Prefix: Key(connectorKey, ""), After: after})
}
