package erase

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/rules"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	day = 24 * time.Hour
	// longestGap is the most time that a pass believes to have gone by since the last.
	longestGap = 366 * day
	// lookEvery bounds a wait, since timers stand still while the machine sleeps.
	lookEvery = 10 * time.Minute
	// busyWait is the time after which a pass that met a run is tried again.
	busyWait = time.Minute
)

// outlook is what a rule is expected to do.
type outlook struct {
	// week is how many more records come of age in the next seven days.
	week int64
	// limit is the most that a pass may erase without the owner.
	limit int64
}

func (p *plan) total() (records int64) {
	for _, part := range p.parts {
		records += part.conn.Holdings.Records()
	}
	return records
}

func (s *Service) forecast(ctx context.Context, p *plan) (expected outlook, err error) {
	if p.filter.DependsOnTime() {
		later, err := p.asOf(p.at.Add(7 * day))
		if err != nil {
			return expected, err
		}
		then, err := s.plan(ctx, later, nil)
		if err != nil {
			return expected, err
		}
		expected.week = max(then.count-p.count, 0)
	}
	// The slack is for old records that arrive between two passes.
	expected.limit = 2*expected.week + min(100, (p.total()-p.count)/10)
	return expected, nil
}

// draftRule returns the row that the plan's rule will have, if it has one, and makes a new rule's store.
func (s *Service) draftRule(ctx context.Context, p *plan) (rule controldb.Rule, err error) {
	if !p.isRule() {
		return rule, nil
	}
	expected, err := s.forecast(ctx, p)
	if err != nil {
		return rule, err
	}
	rule = controldb.Rule{
		OrgID: p.caller.OrgID, ProjectID: p.caller.ProjectID, ConnectionIDs: p.connectionIDs, CreatedAt: p.at,
		Status: api.RuleActive, Daily: p.filter.DependsOnTime(), AsOf: p.at, Limit: expected.limit, ErasedCount: p.count,
	}
	if p.rule != nil {
		rule.ID = p.rule.ID
		return rule, nil
	}
	rule.ID, err = s.connections.CreateSideStore(rules.Prefix, p.terms.Docs())
	return rule, err
}

func (s *Service) commitRule(tx *controldb.Tx, p *plan, rule controldb.Rule) (err error) {
	if !p.isRule() {
		return nil
	}
	op := rules.OpResume
	if p.creates {
		op = rules.OpCreate
		err = rules.Insert(tx, rule)
	} else {
		rules.Change(tx, rule.ID, func(row *controldb.Rule) {
			row.Status, row.AsOf, row.Limit, row.HeldCount = api.RuleActive, rule.AsOf, rule.Limit, 0
			row.PassDue = row.PassDue && !p.rule.PassDue
			row.ErasedCount += p.count
		})
	}
	if p.caller.Kind != caller.System {
		event := audit.New(p.caller, op, rule.ID)
		event.Data.PlanID = p.id
		event.Append(tx)
	}
	return err
}

// PassOverCopy has the rules look at a connection that came whole out of a backup, past every screen.
func (s *Service) PassOverCopy(tx *controldb.Tx, conn controldb.Connection) error {
	for _, rule := range rules.Covering(tx, conn) {
		rules.Change(tx, rule.ID, func(row *controldb.Rule) { row.PassDue = true })
	}
	tx.AfterCommit(s.ruled.Ring)
	return nil
}

// RunRules makes the rules' passes as they fall due, until ctx ends.
func (s *Service) RunRules(ctx context.Context) {
	for {
		wait := lookEvery
		for _, rule := range s.due() {
			err := s.pass(ctx, rule)
			if api.CodeOf(err) == api.CodeRunActive {
				wait = busyWait
			} else if err != nil && ctx.Err() == nil {
				// The error could quote the query, which the log must not.
				slog.Warn("a rule's pass failed, and will be tried again", "rule_id", rule.ID, "code", api.CodeOf(err))
			}
		}
		if !s.ruled.Wait(ctx, s.clock.Now().Add(wait)) {
			return
		}
	}
}

func (s *Service) due() (due []controldb.Rule) {
	now := s.clock.Now()
	_ = s.db.View(func(tx *controldb.Tx) error { // a damaged control store is the doctor's to report
		for _, rule := range controldb.Rules.All(tx) {
			aged := rule.Daily && now.Sub(rule.AsOf).Abs() >= day
			if rule.Status == api.RuleActive && (aged || rule.PassDue) {
				due = append(due, rule)
			}
		}
		return nil
	})
	return due
}

var errHeld = errors.New("the pass waits for the owner")

// pass erases what a rule matches now, unless that is so much that the clock may be wrong.
func (s *Service) pass(ctx context.Context, rule controldb.Rule) error {
	c := caller.Daemon("rules", rule.OrgID)
	o, err := s.orderOf(c, rule)
	if err != nil {
		return err
	}
	var count int64
	_, err = s.erase(ctx, o, func(p *plan) error {
		count = p.count
		if surprising(p) {
			return errHeld
		}
		return nil
	})
	if !errors.Is(err, errHeld) {
		return err
	}
	slog.Warn("a rule would erase far more than expected, and waits for its owner; see pdppctl rules list", "rule_id", rule.ID, "records", count)
	return s.db.Urgent(func(tx *controldb.Tx) error {
		rules.Change(tx, rule.ID, func(row *controldb.Rule) { row.Status, row.HeldCount = api.RuleHeld, count })
		event := audit.New(c, rules.OpHold, rule.ID)
		event.Data.RecordCount = &count
		event.Append(tx)
		return nil
	})
}

func surprising(p *plan) bool {
	if !p.rule.Daily {
		return false // no clock has a say in it
	}
	// A clock that has gone back widens newer_than: as one that has gone on does older_than:.
	gap := p.at.Sub(p.rule.AsOf).Abs()
	return p.count > p.rule.Limit || gap > longestGap || gap > 2*day && p.count > p.total()/2
}
