package api

import "time"

// ProviderOutcome is what came of asking a provider to end a token. It is
// separate from revoking here, which always happens first.
type ProviderOutcome string

// The provider outcomes.
const (
	ProviderRevoked        ProviderOutcome = "revoked"
	ProviderAlreadyInvalid ProviderOutcome = "already_invalid"
	ProviderUnsupported    ProviderOutcome = "unsupported"
	ProviderSharedGrant    ProviderOutcome = "skipped_shared_grant"
	ProviderFailed         ProviderOutcome = "failed"
)

// Ended reports whether the provider no longer accepts the token.
func (o ProviderOutcome) Ended() bool { return o == ProviderRevoked || o == ProviderAlreadyInvalid }

// ProviderResult reports the provider's part. It has no outcome if nobody asked.
type ProviderResult struct {
	ProviderOutcome ProviderOutcome `json:"provider_outcome,omitempty"`
	ProviderMessage string          `json:"provider_message,omitempty"`
	// ProviderURL is where the owner can withdraw access by hand.
	ProviderURL string `json:"provider_url,omitempty"`
	// ProviderRetryAfterSeconds is how long a provider that failed asked to be left alone.
	ProviderRetryAfterSeconds int `json:"provider_retry_after_seconds,omitempty"`
}

// RevokeOptions qualifies a revoke.
type RevokeOptions struct {
	// ConfirmID, if not nil, must be the connection's id.
	ConfirmID  *string `json:"-" query:"confirm_id"`
	AtProvider bool    `json:"-" query:"at_provider"`
}

// Revocation answers a revoke.
type Revocation struct {
	Object string `json:"object"`
	ConnectionIDs
	Status    ConnectionStatus `json:"status"`
	RevokedAt time.Time        `json:"revoked_at"`
	// RecordCount is how many records were kept.
	RecordCount  int64  `json:"record_count"`
	StoppedRunID string `json:"stopped_run_id,omitempty"`
	AuditEventID string `json:"audit_event_id"`
	ProviderResult
}

// Reactivation answers a reactivate.
type Reactivation struct {
	Object string `json:"object"`
	ConnectionIDs
	Status        ConnectionStatus `json:"status"`
	ReactivatedAt time.Time        `json:"reactivated_at"`
}

// DeleteOptions qualifies a delete.
type DeleteOptions struct {
	// ConfirmID, if not nil, must be the connection's id.
	ConfirmID  *string `json:"-" query:"confirm_id"`
	AtProvider bool    `json:"-" query:"at_provider"`
	// RevokeOnDelete is another name for AtProvider.
	RevokeOnDelete bool `json:"-" query:"revoke_on_delete"`
	// IfDataVersion, if set, refuses the delete when records or attachments have
	// changed since that version. It makes "export, then delete" safe.
	IfDataVersion string `json:"-" query:"if_data_version"`
}

// DeletePreview is the plan that a delete would carry out now.
type DeletePreview struct {
	Object string `json:"object"`
	ConnectionIDs
	DisplayName string           `json:"display_name"`
	Status      ConnectionStatus `json:"status"`
	// Settings tell apart connections that have the same name.
	Settings map[string]string `json:"settings,omitempty"`
	// Deletable is false when Refusal says why a delete would be refused.
	Deletable bool   `json:"deletable"`
	Refusal   *Error `json:"refusal"`

	RecordCount int64         `json:"record_count"`
	StreamCount int           `json:"stream_count"`
	Streams     []StreamCount `json:"streams"`
	BlobCount   int64         `json:"blob_count"`
	RunCount    int           `json:"run_count"`
	// SizeBytes is the disk space that the connection's directory takes.
	SizeBytes   int64  `json:"size_bytes"`
	HasSchedule bool   `json:"has_schedule"`
	DeviceRefs  int    `json:"device_refs"`
	DataVersion string `json:"data_version"`
	// MissingOriginals is nil unless some records lack the originals that an export would give back.
	MissingOriginals *MissingOriginals `json:"missing_originals,omitempty"`
	// StoreUnreadable means that the counts are the last ones known.
	StoreUnreadable bool `json:"store_unreadable,omitempty"`
	// KeyPending means that the keys folder is away, so the key would be destroyed only once it is back.
	KeyPending bool `json:"key_pending,omitempty"`

	// Credential is nil if the connection holds none.
	Credential *CredentialStanding `json:"credential"`
	// Grants stay, but read nothing from this connection afterwards.
	Grants []GrantRef `json:"grants"`
	Copies
}

// CredentialStanding says what would become of a credential at its provider.
type CredentialStanding struct {
	// Kind is "static" or "oauth".
	Kind string `json:"kind"`
	// Live means that, as far as is known, the provider still accepts it.
	Live bool `json:"live"`
	// Revocable means that at_provider can end it.
	Revocable bool   `json:"revocable"`
	ManageURL string `json:"manage_url,omitempty"`
}

// GrantRef names a grant and who holds it.
type GrantRef struct {
	GrantID    string `json:"grant_id"`
	ClientName string `json:"client_name"`
	// LastReadAt is when it last read this connection, if it ever did.
	LastReadAt *time.Time `json:"last_read_at,omitempty"`
}

// DeletionSummary is what a delete erased.
type DeletionSummary struct {
	DeletedRecordCount int64 `json:"deleted_record_count"`
	DeletedStreamCount int   `json:"deleted_stream_count"`
	DeletedBlobCount   int64 `json:"deleted_blob_count"`
	ScheduleDeleted    bool  `json:"schedule_deleted"`
	DeviceRefsCleared  int   `json:"device_refs_cleared"`
	BytesFreed         int64 `json:"bytes_freed"`
}

// Deletion answers a delete.
type Deletion struct {
	Object string `json:"object"`
	ConnectionIDs
	Deleted bool `json:"deleted"`
	DeletionSummary
	Erasure      Erasure `json:"erasure"`
	AuditEventID string  `json:"audit_event_id"`
	// LiveCredentialDiscarded means that the provider may still accept the
	// credential that was erased.
	LiveCredentialDiscarded bool `json:"live_credential_discarded,omitempty"`
	ProviderResult
	Copies
}
