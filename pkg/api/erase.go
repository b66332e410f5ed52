package api

import "time"

// EraseRequest names the records to erase, for a preview or for the erasure itself.
type EraseRequest struct {
	// Query is written as for a search, and its dates are in the IANA zone TimeZone.
	Query    string `json:"query,omitempty"`
	TimeZone string `json:"time_zone,omitempty"`
	// ConnectionIDs, if empty, stands for all that the caller sees, revoked ones too.
	ConnectionIDs []string `json:"connection_ids,omitempty"`
	// Always keeps the query as a rule.
	Always bool `json:"always,omitempty"`
	// RuleID takes the place of all of those, and resumes that rule.
	RuleID string `json:"rule_id,omitempty"`
	// ConfirmID is the PlanID of the preview, which itself needs none.
	ConfirmID string `json:"confirm_id,omitempty"`
}

// ErasePlan is what an erasure would do now.
type ErasePlan struct {
	Object string `json:"object"`
	// PlanID is bound to the exact records.
	PlanID      string `json:"plan_id"`
	RecordCount int64  `json:"record_count"`
	// Connections are those that hold a match.
	Connections []ErasePart `json:"connections"`
	// EarliestAt and LatestAt span the records that have a time, in the request's zone.
	EarliestAt *time.Time `json:"earliest_at,omitempty"`
	LatestAt   *time.Time `json:"latest_at,omitempty"`
	// Parties are the commonest senders and payees.
	Parties []PartyCount   `json:"parties"`
	Sample  []SearchResult `json:"sample"`
	// Grants are the active ones that cover a stream with a match.
	Grants []GrantRef `json:"grants"`
	// UnjudgedCount is how many records lack a time, an amount or a size that the query asks about. They stay.
	UnjudgedCount int64     `json:"unjudged_count"`
	Warnings      []Warning `json:"warnings"`
	// NotReached says what would still hold the records.
	NotReached []Warning `json:"not_reached"`
	// Rule says in words what the query would go on doing, if it is to be a rule.
	Rule string `json:"rule,omitempty"`
	// Refusal is the error that the erasure would meet.
	Refusal *Error `json:"refusal,omitempty"`
}

// ErasePart is one connection's share of an erasure.
type ErasePart struct {
	ConnectionID string           `json:"connection_id"`
	DisplayName  string           `json:"display_name"`
	Status       ConnectionStatus `json:"status"`
	RecordCount  int64            `json:"record_count"`
	// KeptCount is how many of its records stay.
	KeptCount int64 `json:"kept_count"`
	// ErasesUpload means that the files uploaded as its source go too, whole.
	ErasesUpload bool `json:"erases_upload"`
	// Pending, in an answer, is why the bytes are not erased yet.
	Pending *Error `json:"pending,omitempty"`
}

// PartyCount is how many records are from one party.
type PartyCount struct {
	Name        string `json:"name"`
	RecordCount int64  `json:"record_count"`
}

// WarningWidened says that a part of a word or of an address has widened a match.
const WarningWidened = "match_widened"

// The codes of [ErasePlan.NotReached].
const (
	HeldBySource         = "source"
	HeldByBackup         = "backup"
	HeldByKeyring        = "keyring"
	HeldByExport         = "export"
	HeldByApp            = "app"
	HeldByConnectorFiles = "connector_files"
)

// The values of [RecordErasure.Outcome].
const (
	OutcomeErased = "erased"
	// OutcomeBytesPending means that the records are hidden for good, and that the daemon keeps trying to erase their bytes.
	OutcomeBytesPending = "bytes_pending"
)

// RecordErasure answers an erasure.
type RecordErasure struct {
	Object             string      `json:"object"`
	Outcome            string      `json:"outcome"`
	PlanID             string      `json:"plan_id"`
	DeletedRecordCount int64       `json:"deleted_record_count"`
	Connections        []ErasePart `json:"connections"`
	// DestroyedKeyCount counts the connections whose old key is gone, and with it every erased byte.
	DestroyedKeyCount int64 `json:"destroyed_key_count"`
	// OverwrittenBytes is the size of the uploads that went.
	OverwrittenBytes int64     `json:"overwritten_bytes"`
	RuleID           string    `json:"rule_id,omitempty"`
	UnjudgedCount    int64     `json:"unjudged_count"`
	Warnings         []Warning `json:"warnings"`
	NotReached       []Warning `json:"not_reached"`
	// AuditEventID is that of the receipt.
	AuditEventID string `json:"audit_event_id"`
}

// Unblocking answers a request to let a connection's erased records come again.
type Unblocking struct {
	Object         string `json:"object"`
	ConnectionID   string `json:"connection_id"`
	UnblockedCount int64  `json:"unblocked_count"`
	// RuleCount is how many rules still apply to the connection.
	RuleCount    int    `json:"rule_count"`
	AuditEventID string `json:"audit_event_id"`
}

// Rule is a query that goes on erasing.
type Rule struct {
	Object string `json:"object"`
	RuleID string `json:"rule_id"`
	// Query is empty if the rule's store cannot be read.
	Query    string `json:"query"`
	TimeZone string `json:"time_zone,omitempty"`
	// ConnectionIDs is empty for a rule that takes in new connections too.
	ConnectionIDs []string   `json:"connection_ids"`
	ProjectID     string     `json:"project_id,omitempty"`
	Status        RuleStatus `json:"status"`
	// Note says why a rule is not active.
	Note string `json:"note,omitempty"`
	// Daily marks a rule about age.
	Daily        bool      `json:"daily"`
	ErasedCount  int64     `json:"erased_count"`
	KeptOutCount int64     `json:"kept_out_count"`
	CreatedAt    time.Time `json:"created_at"`
	LastPassAt   time.Time `json:"last_pass_at"`
}

// RuleStatus says whether a rule is at work.
type RuleStatus string

// The statuses of a rule.
const (
	RuleActive RuleStatus = "active"
	// RuleWaiting does nothing until it is resumed, after a restore.
	RuleWaiting RuleStatus = "waiting"
	// RuleHeld still keeps records out, but makes no pass until it is resumed.
	RuleHeld RuleStatus = "held"
	// RuleUnreadable stops collection, since nobody can tell what it would keep out.
	RuleUnreadable RuleStatus = "unreadable"
)

// RuleRemoval answers the removal of a rule.
type RuleRemoval struct {
	Object       string  `json:"object"`
	RuleID       string  `json:"rule_id"`
	Removed      bool    `json:"removed"`
	Erasure      Erasure `json:"erasure"`
	AuditEventID string  `json:"audit_event_id"`
}

// PassedOver counts the records that were sent and, on the owner's word, not stored.
type PassedOver struct {
	// RecordsBlocked had been erased before.
	RecordsBlocked int64 `json:"records_blocked,omitempty"`
	// RecordsKeptOut match a rule.
	RecordsKeptOut int64 `json:"records_kept_out,omitempty"`
}

// Add counts more.
func (p *PassedOver) Add(more PassedOver) {
	p.RecordsBlocked += more.RecordsBlocked
	p.RecordsKeptOut += more.RecordsKeptOut
}

// Total is the sum of both counts.
func (p PassedOver) Total() int64 { return p.RecordsBlocked + p.RecordsKeptOut }
