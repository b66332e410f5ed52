package api

import "time"

// CheckKeyrings is the doctor's check for keyrings that a delete has yet to reach.
const CheckKeyrings Check = "keyrings"

// Keyring is a file of backup keys that the daemon knows of.
type Keyring struct {
	Object string `json:"object"`
	Path   string `json:"path"`
	// Reachable is false if Problem says why the file cannot be written now.
	Reachable bool   `json:"reachable"`
	Problem   string `json:"problem,omitempty"`
	// Damaged means that some of its keys fail their checksums.
	Damaged bool `json:"damaged,omitempty"`
	// LostConnectionIDs are live connections whose keys it had and has no more, so that its backups cannot restore them.
	LostConnectionIDs []string `json:"lost_connection_ids,omitempty"`
	// ConnectionIDs are the live connections that it has keys for, and
	// PendingConnectionIDs the deleted ones whose keys it still has.
	ConnectionIDs        []string   `json:"connection_ids"`
	PendingConnectionIDs []string   `json:"pending_connection_ids"`
	LastBackupAt         *time.Time `json:"last_backup_at"`
}

// KeyringPath names a keyring by its absolute path on the daemon's machine.
type KeyringPath struct {
	Path string `json:"path"`
}

// AccessKind is a sort of thing through which data is read or collected.
type AccessKind string

// The kinds of access.
const (
	AccessKindToken        AccessKind = "token"
	AccessKindGrant        AccessKind = "grant"
	AccessKindDevice       AccessKind = "device"
	AccessKindMember       AccessKind = "member"
	AccessKindSubscription AccessKind = "subscription"
	AccessKindSchedule     AccessKind = "schedule"
)

// RestoredAccess is something that was in force when a backup was made.
type RestoredAccess struct {
	Kind AccessKind `json:"kind"`
	// ID is the connection's, for a schedule.
	ID string `json:"id"`
	// Name is the address, for a member.
	Name   string  `json:"name"`
	OrgID  string  `json:"org_id"`
	Role   string  `json:"role,omitempty"`
	Issuer *Issuer `json:"issuer,omitempty"`
}

// ConnectionRestoreOptions picks one connection out of a backup.
type ConnectionRestoreOptions struct {
	// Connection is the id or the name that it had then.
	Connection string `json:"-" query:"connection"`
	// Keyring is the absolute path of the keyring, for a backup that was made with one.
	Keyring string `json:"-" query:"keyring"`
}

// RestoredConnection is a new connection that was made from one in a backup.
type RestoredConnection struct {
	Object string `json:"object"`
	ConnectionIDs
	DisplayName string `json:"display_name"`
	// RestoredFrom is the id that it had in the backup.
	RestoredFrom string    `json:"restored_from"`
	BackedUpAt   time.Time `json:"backed_up_at"`
	RecordCount  int64     `json:"record_count"`
	BlobCount    int64     `json:"blob_count"`
	// Damaged means that the backup could not save all of it.
	Damaged bool `json:"damaged,omitempty"`
}
