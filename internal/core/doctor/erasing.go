package doctor

import (
	"cmp"
	"fmt"

	"pdpp/internal/core/rules"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// checkErasing names the erasures by query that have stalled, and the rules that need their owner.
func (e *exam) checkErasing() error {
	var stalled []controldb.RecordErasure
	var kept []controldb.Rule
	err := e.db.View(func(tx *controldb.Tx) error {
		for _, row := range controldb.RecordErasures.All(tx) {
			conn, _ := controldb.Connections.Get(tx, row.ConnectionID)
			if e.sees(conn.OrgID) && (row.Stalled != "" || e.stopped) {
				stalled = append(stalled, row)
			}
		}
		for _, rule := range controldb.Rules.All(tx) {
			if e.sees(rule.OrgID) {
				kept = append(kept, rule)
			}
		}
		return nil
	})
	for _, row := range stalled {
		e.checkStalled(row)
	}
	for _, row := range kept {
		rule := rules.Describe(e.connections.Stores(), row)
		finding := api.Finding{Check: api.CheckRules, Message: "The rule " + row.ID + " needs you. " + rule.Note}
		switch rule.Status {
		case api.RuleHeld:
			finding.Mend, finding.Command = "Look at what it would erase.", "pdppctl rules resume "+row.ID+" --dry-run"
			e.add(finding)
		case api.RuleUnreadable:
			finding.Mend, finding.Command = "Bring back the keys folder if it is away. Otherwise remove the rule, and make it again.", "pdppctl rules remove "+row.ID
			e.add(finding)
		case api.RuleActive, api.RuleWaiting:
		}
	}
	return err
}

func (e *exam) checkStalled(row controldb.RecordErasure) {
	id := row.ConnectionID
	if row.Removed && e.connections.Purged(id) {
		return // only its receipt is left
	}
	finding := api.Finding{
		Check: api.CheckStores, ConnectionID: id,
		Message: fmt.Sprintf("The bytes of %s that %s erased from %s are pending (%s).", count(row.Count, "record"), row.PlanID, id, cmp.Or(row.Stalled, "interrupted")),
		Mend:    "Mend the other findings, or free some space. The daemon then finishes the erasure.",
	}
	if row.Stalled == "" {
		finding.Mend, finding.Command = "Start the daemon, which finishes the erasure.", "pdppctl daemon start"
	}
	e.add(finding)
}
