package controldb

import (
	"slices"
	"time"

	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// RecordErasure is one connection's part of an erasure that has committed, and whose bytes are not yet gone.
type RecordErasure struct {
	PlanID       string              `json:"plan_id"`
	ConnectionID string              `json:"connection_id"`
	Records      recordlog.RecordSet `json:"records"`
	Count        int64               `json:"count"`
	// Uploads is true until the connection's uploaded files have been overwritten.
	Uploads bool `json:"uploads,omitempty"`
	// Removed means that the store has committed the removal, and only its rewrite is left.
	Removed bool `json:"removed,omitempty"`
	// Stalled is why the last try failed.
	Stalled api.Code `json:"stalled,omitempty"`
}

// Key returns its key in RecordErasures.
func (e RecordErasure) Key() string { return Key(e.ConnectionID, e.PlanID) }

// Rule is the row of a query that goes on erasing. The query lies in a store of the rule's own, under its id.
type Rule struct {
	ID        string `json:"id"`
	OrgID     string `json:"org_id"`
	ProjectID string `json:"project_id,omitempty"`
	// ConnectionIDs is empty for a rule that takes in new connections too.
	ConnectionIDs []string  `json:"connection_ids,omitempty"`
	CreatedAt     time.Time `json:"created_at"`
	// Daily marks a rule about age. Its ages count back from AsOf, the time of its last pass.
	Daily bool      `json:"daily,omitempty"`
	AsOf  time.Time `json:"as_of"`
	// Limit is the most that a pass may erase without the owner.
	Limit int64 `json:"limit,omitempty"`
	// PassDue means that records have come in without passing the rule.
	PassDue bool           `json:"pass_due,omitempty"`
	Status  api.RuleStatus `json:"status"`
	// HeldCount is what the pass that was held would have erased.
	HeldCount    int64 `json:"held_count,omitempty"`
	ErasedCount  int64 `json:"erased_count"`
	KeptOutCount int64 `json:"kept_out_count"`
	// KeptOutOf has the connections whose checkpoints have passed something that it kept out.
	KeptOutOf []string `json:"kept_out_of,omitempty"`
}

// Covers reports whether the rule is about a connection.
func (r Rule) Covers(conn Connection) bool {
	return r.OrgID == conn.OrgID && (r.ProjectID == "" || r.ProjectID == conn.ProjectID) &&
		(len(r.ConnectionIDs) == 0 || slices.Contains(r.ConnectionIDs, conn.ID))
}

const (
	// RecordErasures is keyed by connection and plan.
	RecordErasures Table[RecordErasure] = "record_erasures"
	// Rules is keyed by id.
	Rules Table[Rule] = "rules"
)
