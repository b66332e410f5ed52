// Package rules keeps the queries that go on erasing, and screens what comes in by them.
// A query names people, so it lies in a store of the rule's own, whose key dies with the rule.
// Making and running a rule is an erasure, and so belongs to package erase.
package rules

import (
	"errors"
	"fmt"
	"iter"
	"maps"

	"github.com/dustin/go-humanize/english"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/core/runs"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Prefix begins a rule's id.
const Prefix = "rul"

// The events of a rule's life.
var (
	OpCreate = op("create")
	OpResume = op("resume")
	OpHold   = op("hold")
	OpRemove = op("remove")
)

func op(verb string) audit.Op {
	return audit.Op{Type: "owner_agent.rule." + verb, Operation: verb + "_rule", Resource: "rule"}
}

// Terms are what a rule erases. Their JSON is part of the formats of stores and backups.
type Terms struct {
	Query    string `json:"query"`
	TimeZone string `json:"time_zone,omitempty"`
}

const termsDoc vault.Doc[Terms] = "rule"

// Service applies the rules about rules.
type Service struct {
	db          *controldb.DB
	connections *connections.Service
	registry    *registry.Registry
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, connectors *registry.Registry) *Service {
	return &Service{db: db, connections: conns, registry: connectors}
}

// CheckAdmin refuses whoever may not make, resume or remove a rule.
func CheckAdmin(c caller.Caller) error {
	if c.Role.AtLeast(caller.Admin) {
		return nil
	}
	return api.Errorf(api.CodePermission, "A rule erases with nobody watching, so it takes the role admin or an org's token.").Next("Ask an admin of the org.")
}

// Find returns a rule that c may see.
func Find(tx *controldb.Tx, c caller.Caller, id string) (controldb.Rule, error) {
	rule, found := controldb.Rules.Get(tx, id)
	if !found || !c.Sees(rule.OrgID, rule.ProjectID) {
		return controldb.Rule{}, api.Errorf(api.CodeNotFound, "There is no rule %s.", ids.Mention(id)).Next("pdppctl rules list")
	}
	return rule, nil
}

// Read returns a rule's terms.
func Read(stores *vault.Pool, id string) (terms Terms, err error) {
	err = stores.Use(id, func(store *vault.Store) (err error) {
		terms, err = termsDoc.Get(store)
		return err
	})
	if err == nil && terms.Query != "" {
		return terms, nil
	}
	code := api.CodeStoreCorrupt
	if api.CodeOf(err) == api.CodeStoreKeyMissing {
		code = api.CodeStoreKeyMissing
	}
	return terms, api.Errorf(code, "The query of the rule %s cannot be read.", id).
		Next("Bring back the keys folder if it is away. Otherwise run \"pdppctl rules remove %s\", and make the rule again.", id)
}

// Docs returns what a rule's store holds.
func (t Terms) Docs() vault.Docs { return vault.Docs{termsDoc.Set(t)} }

// Most is how many rules a home may have, since every record that comes in is tested against them.
const Most = 100

// Insert gives a row to a rule whose side store has been made.
func Insert(tx *controldb.Tx, rule controldb.Rule) error {
	if len(maps.Collect(controldb.Rules.All(tx))) >= Most {
		return api.Errorf(api.CodeTooLarge, "A home has at most %d rules, so nothing was erased.", Most).Next("Join some of them with OR, and remove the rest.")
	}
	controldb.Rules.Put(tx, rule.ID, rule)
	connections.KeepSideStore(tx, rule.ID)
	return nil
}

// Change applies fn to a rule's row, if that is still there.
func Change(tx *controldb.Tx, id string, fn func(*controldb.Rule)) {
	if rule, found := controldb.Rules.Get(tx, id); found {
		fn(&rule)
		controldb.Rules.Put(tx, id, rule)
	}
}

// Covering returns the rules that are about a connection.
func Covering(tx *controldb.Tx, conn controldb.Connection) (covering []controldb.Rule) {
	for _, rule := range controldb.Rules.All(tx) {
		if rule.Covers(conn) {
			covering = append(covering, rule)
		}
	}
	return covering
}

// List returns the rules that c may see.
func (s *Service) List(c caller.Caller, page api.Page) (api.List[api.Rule], error) {
	var rows []controldb.Rule
	var next string
	err := s.db.View(func(tx *controldb.Tx) (err error) {
		scan := func(after string) iter.Seq2[string, controldb.Rule] {
			return controldb.Rules.Scan(tx, controldb.Range{After: after})
		}
		rows, next, err = controldb.Page(page, 0, scan, func(rule controldb.Rule) bool { return c.Sees(rule.OrgID, rule.ProjectID) })
		return err
	})
	described := make([]api.Rule, len(rows))
	for i, rule := range rows {
		described[i] = Describe(s.connections.Stores(), rule)
	}
	return api.NewList(described, next), err
}

// Describe returns a rule as routes show it.
func Describe(stores *vault.Pool, rule controldb.Rule) api.Rule {
	terms, err := Read(stores, rule.ID)
	out := api.Rule{
		Object: "rule", RuleID: rule.ID, Query: terms.Query, TimeZone: terms.TimeZone,
		ConnectionIDs: append([]string{}, rule.ConnectionIDs...), ProjectID: rule.ProjectID, Status: rule.Status, Daily: rule.Daily,
		ErasedCount: rule.ErasedCount, KeptOutCount: rule.KeptOutCount, CreatedAt: rule.CreatedAt, LastPassAt: rule.AsOf,
	}
	switch {
	case err != nil:
		out.Status, out.Note = api.RuleUnreadable, "Its query cannot be read, so its connections collect nothing."
	case rule.Status == api.RuleWaiting:
		out.Note = "It came from a backup, and does nothing until you resume it."
	case rule.Status == api.RuleHeld:
		out.Note = fmt.Sprintf("A pass would have erased %s, far more than expected or long after the last. Check the clock, and then resume it.",
			english.Plural(int(rule.HeldCount), "record", ""))
	}
	return out
}

// Remove ends a rule and destroys the key of its query. What it has erased stays erased.
func (s *Service) Remove(c caller.Caller, id string) (api.RuleRemoval, error) {
	out := api.RuleRemoval{RuleID: id, Removed: true}
	if _, err := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Rule, error) { return Find(tx, c, id) }); err != nil {
		return api.RuleRemoval{}, err
	}
	if err := s.connections.Keys().CheckKey(id); errors.Is(err, keys.ErrShared) {
		return api.RuleRemoval{}, err
	}
	var rule controldb.Rule
	err := s.db.Urgent(func(tx *controldb.Tx) (err error) {
		if rule, err = Find(tx, c, id); err != nil {
			return err
		}
		controldb.Rules.Delete(tx, id)
		connections.DropSideStore(tx, id)
		out.AuditEventID = audit.New(c, OpRemove, id).Append(tx)
		return nil
	})
	if err != nil {
		return api.RuleRemoval{}, err
	}
	out.Erasure, err = s.connections.EraseSideStore(id)
	for _, connectionID := range rule.KeptOutOf {
		// The next run then reads what was kept out. Should this fail, one with --full does.
		_ = s.connections.Locked(connectionID, func(controldb.Connection) error { return s.connections.Read(connectionID, runs.DropCheckpoints) })
	}
	return out, audit.Recorded(err)
}
