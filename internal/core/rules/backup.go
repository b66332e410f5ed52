package rules

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Saved is the rules' terms by id, as a backup holds them. Their rows are in control.db.
type Saved map[string]Terms

// Save returns the terms of all the rules that can be read, and why any other cannot.
func Save(db *controldb.DB, stores *vault.Pool) (Saved, error) {
	rows, err := controldb.Query(db, func(tx *controldb.Tx) (map[string]controldb.Rule, error) {
		return maps.Collect(controldb.Rules.All(tx)), nil
	})
	saved := Saved{}
	for id := range rows {
		terms, problem := Read(stores, id)
		if problem == nil {
			saved[id] = terms
		}
		err = cmp.Or(err, problem)
	}
	return saved, err
}

// Restore makes the stores of a restored home's rules, and has each wait for the owner:
// the backup may be older than their wish to end it. A rule without terms is dropped.
func Restore(db *controldb.DB, stores *vault.Pool, saved Saved) (waiting []string, err error) {
	err = db.Update(func(tx *controldb.Tx) error {
		waiting = nil
		for id, rule := range maps.Collect(controldb.Rules.All(tx)) {
			if saved[id].Query == "" || !ids.WellFormed(id) || !strings.HasPrefix(id, Prefix+"_") {
				controldb.Rules.Delete(tx, id)
				continue
			}
			rule.ID, rule.Status = id, api.RuleWaiting
			controldb.Rules.Put(tx, id, rule)
			waiting = append(waiting, id)
		}
		return nil
	})
	slices.Sort(waiting)
	for i := 0; err == nil && i < len(waiting); i++ {
		err = stores.Create(waiting[i], saved[waiting[i]].Docs())
	}
	return waiting, err
}
