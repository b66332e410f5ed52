package api

// Erasure says how a delete made a connection's bytes unreadable.
type Erasure struct {
	// KeyDestroyed is false if there was no key to destroy, or if KeyPending.
	KeyDestroyed bool `json:"key_destroyed"`
	// KeyPending means that the keys folder is away. The daemon destroys the key once it is back.
	KeyPending bool `json:"key_pending,omitempty"`
	// OverwrittenBytes counts what was not sealed, such as uploads and a connector's own files.
	OverwrittenBytes int64 `json:"overwritten_bytes"`
	// KeyringsUpdated counts the backup keyrings from which the connection was
	// erased, and KeyringsPending those that were out of reach.
	KeyringsUpdated int `json:"keyrings_updated"`
	KeyringsPending int `json:"keyrings_pending"`
}

// RewriteProgress is how far the copying of a store under a fresh key has come.
type RewriteProgress struct {
	// Migration means that the store has the format of an earlier release.
	Migration  bool  `json:"migration"`
	DoneBytes  int64 `json:"done_bytes"`
	TotalBytes int64 `json:"total_bytes"`
}

// Compaction answers a request to rewrite a store under a fresh key.
type Compaction struct {
	Object string `json:"object"`
	ConnectionIDs
	RecordCount int64 `json:"record_count"`
	// SizeBytesBefore and SizeBytes are the disk space that the connection took, and takes.
	SizeBytesBefore int64  `json:"size_bytes_before"`
	SizeBytes       int64  `json:"size_bytes"`
	AuditEventID    string `json:"audit_event_id"`
	// Warnings name what was found damaged.
	Warnings []Warning `json:"warnings,omitempty"`
}

// Damage is what cannot be read of a connection, and what giving it up would lose.
type Damage struct {
	Object string `json:"object"`
	ConnectionIDs
	RecordCount int64 `json:"record_count"`
	// Records names up to 1,000 of them, as STREAM/KEY.
	Records   []string `json:"records"`
	BlobCount int64    `json:"blob_count"`
	// SettingsDamaged covers settings, checkpoints and run messages.
	SettingsDamaged bool `json:"settings_damaged"`
	// DamageID changes whenever any of this does.
	DamageID string `json:"damage_id"`
}

// DropDamagedOptions confirms that what is damaged is to be given up.
type DropDamagedOptions struct {
	// ConfirmID must be the connection's id.
	ConfirmID string `json:"confirm_id"`
	// IfDamageID, if set, refuses to give up anything but the Damage with that id.
	IfDamageID string `json:"if_damage_id,omitempty"`
}

// KeysFolder names the folder of a home's keys by its absolute path on the daemon's machine.
type KeysFolder struct {
	Path string `json:"path"`
}

// KeysChange answers a request to move or claim a home's keys.
type KeysChange struct {
	Object       string `json:"object"`
	Path         string `json:"path"`
	PreviousPath string `json:"previous_path"`
	KeyCount     int    `json:"key_count"`
	// KeptCount is how many keys also stay in the previous folder, since another home needs them.
	KeptCount    int    `json:"kept_count"`
	AuditEventID string `json:"audit_event_id"`
}

// WarningUnreadable is the code of a warning that names a connection which a search could not read at all.
const WarningUnreadable = "connection_unreadable"

// WarningDamaged is the code of a warning that names records which were damaged on disk, and left out.
const WarningDamaged = "records_damaged"

// TrailerDamaged ends an export that left out damaged records with a Warning, as JSON.
const TrailerDamaged = "PDPP-Damaged"

// ErasurePromise says what a delete can achieve on the file system that holds the keys.
type ErasurePromise struct {
	// FileSystem is empty if it is not one that pdpp knows.
	FileSystem string `json:"file_system"`
	// Overwrites is "in_place", "elsewhere" or "unknown".
	Overwrites string `json:"overwrites"`
	Message    string `json:"message"`
}
