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
	// HoldsErasedConnectionIDs are the connections whose erased records its backups still hold.
	HoldsErasedConnectionIDs []string `json:"holds_erased_connection_ids,omitempty"`
}

// KeyringPath names a keyring by its absolute path on the daemon's machine.
type KeyringPath struct {
	Path string `json:"path"`
}

// KeyringQuery is KeyringPath for a request whose body is an archive.
type KeyringQuery struct {
	Keyring string `json:"-" query:"keyring"`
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
	// Folder is the absolute path of an incremental backup, which is read in the place of an archive.
	Folder string `json:"-" query:"folder"`
	// At picks the folder's newest snapshot that is no later. The default is the newest of all.
	At time.Time `json:"-" query:"at"`
	// SkipDamaged lists as lost the attachments and originals that are damaged in the folder.
	SkipDamaged bool `json:"-" query:"skip_damaged"`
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

// BackupStatus says how far the home is backed up.
type BackupStatus struct {
	// LastBackupAt is when the last backup that was completed began, or nil if there has been none.
	LastBackupAt *time.Time `json:"last_backup_at"`
	// KeyringsHoldingErased has the paths of the keyrings whose backups still hold erased records.
	// Anyone but the daemon's own user gets only their number.
	KeyringsHoldingErased      []string `json:"keyrings_holding_erased,omitempty"`
	KeyringsHoldingErasedCount int      `json:"keyrings_holding_erased_count"`
}

// NewSnapshot asks for a snapshot in the folder of an incremental backup. It needs a keyring.
type NewSnapshot struct {
	BackupOptions
	// Folder is an absolute path on the daemon's machine.
	Folder string `json:"folder"`
	// Keep, unless it is 0, is how many snapshots are left afterwards.
	Keep int `json:"keep,omitempty"`
	// BeginAgain accepts that a folder which the daemon has written to before is now empty or gone.
	BeginAgain bool `json:"begin_again,omitempty"`
}

// AddedSnapshot answers a NewSnapshot.
type AddedSnapshot struct {
	Backup
	Forgetting
	Path string `json:"path"`
	// SizeBytes is what it added to the folder.
	SizeBytes            int64 `json:"size_bytes"`
	SnapshotCount        int   `json:"snapshot_count"`
	RemovedSnapshotCount int   `json:"removed_snapshot_count"`
	FreedBytes           int64 `json:"freed_bytes"`
	// NotPruned says why Keep was not, or not wholly, applied.
	NotPruned string `json:"not_pruned,omitempty"`
}

// Forgetting is what a backup with ForgetErased has done.
type Forgetting struct {
	// ForgottenConnectionIDs are those that all earlier backups made with the keyring have lost.
	ForgottenConnectionIDs []string `json:"forgotten_connection_ids,omitempty"`
	// KeyringsHoldingErased has the paths of the keyrings whose backups hold erased records even so.
	KeyringsHoldingErased []string `json:"keyrings_holding_erased,omitempty"`
}

// Snapshot describes one of a folder's snapshots, or an archive.
type Snapshot struct {
	Backup
	// AddedBytes is what it added to the folder.
	AddedBytes int64 `json:"added_bytes"`
	// GoneConnectionIDs are counted in Backup, but the keyring no longer opens them here.
	GoneConnectionIDs []string `json:"gone_connection_ids"`
	// Problem says why it cannot be restored whole. If it cannot be opened at all, only its time is known.
	Problem string `json:"problem,omitempty"`
}

// BackupCheck is the result of reading all of a backup. Intact means that there is no damage.
type BackupCheck struct {
	Object    string         `json:"object"`
	Intact    bool           `json:"intact"`
	SizeBytes int64          `json:"size_bytes"`
	Snapshots []Snapshot     `json:"snapshots"`
	Damage    []BackupDamage `json:"damage"`
}

// BackupDamage is a file of a backup that is missing or damaged.
type BackupDamage struct {
	// File is relative to the folder, and empty for an archive.
	File    string `json:"file,omitempty"`
	Problem string `json:"problem"`
	// Snapshots has the times of those that cannot be restored whole because of it.
	Snapshots []time.Time `json:"snapshots"`
}
