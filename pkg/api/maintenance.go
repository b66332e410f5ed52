package api

import "time"

// Checkup is what the doctor found. Healthy means that there are no findings.
type Checkup struct {
	Object          string    `json:"object"`
	Healthy         bool      `json:"healthy"`
	ConnectionCount int64     `json:"connection_count"`
	RecordCount     int64     `json:"record_count"`
	BlobCount       int64     `json:"blob_count"`
	AuditEventCount uint64    `json:"audit_event_count"`
	Findings        []Finding `json:"findings"`
	// UnsealedCount is how many stores have yet to be converted from an earlier release's format.
	UnsealedCount int64          `json:"unsealed_count"`
	Erasure       ErasurePromise `json:"erasure,omitzero"`
	// Sandbox is nil if control.db cannot be read.
	Sandbox *SandboxReport `json:"sandbox,omitempty"`
	// Backups is nil then too.
	Backups *BackupStatus `json:"backups,omitempty"`
}

// Check names the part of a checkup that made a finding.
type Check string

// The checks.
const (
	CheckStores    Check = "stores"
	CheckBlobs     Check = "blobs"
	CheckCounts    Check = "counts"
	CheckAudit     Check = "audit"
	CheckKey       Check = "key"
	CheckModes     Check = "modes"
	CheckLeftovers Check = "leftovers"
	CheckDisk      Check = "disk"
	CheckRules     Check = "rules"
)

// Finding is one thing that is wrong.
type Finding struct {
	Check        Check  `json:"check"`
	ConnectionID string `json:"connection_id,omitempty"`
	// Path starts with $PDPP_HOME for anyone but the daemon's own user.
	Path    string `json:"path,omitempty"`
	Message string `json:"message"`
	// Mend says what to do, and Command, if there is one, does it.
	Mend    string `json:"mend"`
	Command string `json:"command,omitempty"`
}

// Recount answers a request to take the listed counts from the stores again.
type Recount struct {
	Object string `json:"object"`
	// ConnectionIDs are those whose counts changed.
	ConnectionIDs []string `json:"connection_ids"`
}

// BackupOptions qualifies a backup.
type BackupOptions struct {
	// IncludeKey adds the key, with which the archive's credentials can be read.
	IncludeKey bool `json:"include_key,omitempty"`
	// SkipDamaged passes over what cannot be read, which otherwise fails the backup.
	SkipDamaged bool `json:"skip_damaged,omitempty"`
	// Keyring seals the archive under the keys in that file, which is made if need
	// be. It is an absolute path on the daemon's machine.
	Keyring string `json:"keyring,omitempty"`
	// ForgetErased saves under new keys the connections whose erased records the keyring's backups still hold.
	// A snapshot then has the old keys overwritten. An archive must first be sent back to be checked.
	ForgetErased bool `json:"forget_erased,omitempty"`
}

// TrailerBackup ends a backup with its Backup, or an ErrorEnvelope, as JSON.
const TrailerBackup = "PDPP-Backup"

// Backup describes an archive.
type Backup struct {
	CreatedAt time.Time `json:"created_at"`
	// Version is the release that wrote it.
	Version         string `json:"version"`
	ConnectionCount int64  `json:"connection_count"`
	RecordCount     int64  `json:"record_count"`
	BlobCount       int64  `json:"blob_count"`
	KeyIncluded     bool   `json:"key_included"`
	// DamagedCount is how many connections could not be saved whole.
	DamagedCount int64 `json:"damaged_count,omitempty"`
	// Keyring is the file without which a sealed archive cannot be read.
	Keyring        string `json:"keyring,omitempty"`
	KeyringCreated bool   `json:"keyring_created,omitempty"`
}

// Restoration is the result of restoring a Backup.
type Restoration struct {
	Backup
	Home string `json:"home"`
	// Access is all that was in force at the backup. It is in force again, unless AccessEnded.
	Access      []RestoredAccess `json:"access"`
	AccessEnded bool             `json:"access_ended"`
	// ErasedConnectionIDs were left out, because a delete has erased them from the keyring.
	ErasedConnectionIDs []string `json:"erased_connection_ids"`
	// SupersededConnectionIDs were left out, because a later backup has them under new keys.
	SupersededConnectionIDs []string `json:"superseded_connection_ids,omitempty"`
	// WaitingRuleIDs are the rules, none of which applies until it is resumed.
	WaitingRuleIDs []string `json:"waiting_rule_ids,omitempty"`
	// Findings are the doctor's, on the restored home.
	Findings []Finding `json:"findings"`
}
