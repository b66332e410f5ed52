package erase

import (
	"cmp"
	"context"
	"errors"

	"pdpp/internal/base/crashpoint"
	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// mostPlans bounds how often an erasure plans again beside writers that leave its records alone.
const mostPlans = 3

// Erase erases the records of the plan that the request confirms, and answers
// once their bytes are gone or known to be pending.
func (s *Service) Erase(ctx context.Context, c caller.Caller, req api.EraseRequest) (api.RecordErasure, error) {
	o, err := s.check(c, req)
	if err != nil {
		return api.RecordErasure{}, err
	}
	if err := checkConfirmation(req.ConfirmID); err != nil {
		return api.RecordErasure{}, err
	}
	return s.erase(ctx, o, func(p *plan) error {
		if p.id != req.ConfirmID {
			return changed(o)
		}
		return nil
	})
}

func checkConfirmation(typed string) error {
	var refusal *api.Error
	switch {
	case typed == "":
		refusal = api.Errorf(api.CodeConfirmationRequired, "An erasure needs the id of its plan, so nothing was erased.")
	case !ids.IsDerived(typed):
		refusal = api.Errorf(api.CodeConfirmationMismatch, "The confirmation is not the plan's id, so nothing was erased.")
	default:
		return nil
	}
	refusal.Param = "confirm_id"
	return refusal.Next("Preview the erasure, and repeat its plan_id exactly.")
}

func changed(o order) error {
	message := "The matching records are no longer those of that plan, so nothing was erased."
	if o.creates {
		message = "The matching records or the rule are no longer those of that plan, or the daemon has restarted, so nothing was erased."
	}
	return api.Errorf(api.CodeConnectionChanged, "%s", message).Next("Preview the erasure again.")
}

// erase plans, and applies the plan if accept has nothing against it.
func (s *Service) erase(ctx context.Context, o order, accept func(*plan) error) (api.RecordErasure, error) {
	for range mostPlans {
		p, err := s.plan(ctx, o, nil)
		if err != nil {
			return api.RecordErasure{}, err
		}
		// A run explains a plan that has changed, so it is named first.
		err = s.db.View(func(tx *controldb.Tx) error { return asError(runRefusal(tx, p)) })
		if err = cmp.Or(asError(s.keysRefusal(p)), err, accept(p)); err != nil {
			return api.RecordErasure{}, err
		}
		if out, err := s.apply(ctx, p); !errors.Is(err, errStale) {
			return out, err
		}
	}
	return api.RecordErasure{}, changed(o)
}

func (s *Service) apply(ctx context.Context, p *plan) (api.RecordErasure, error) {
	out := api.RecordErasure{
		Outcome: api.OutcomeErased, PlanID: p.id, DeletedRecordCount: p.count, Connections: []api.ErasePart{}, NotReached: s.notReached(p),
		UnjudgedCount: p.selection.Unjudged(), Warnings: append([]api.Warning{}, p.selection.Warnings()...),
	}
	for _, part := range p.hit {
		err := s.connections.AwaitMigration(part.conn.ID)
		if api.CodeOf(err) == api.CodeConnectionNotFound {
			return api.RecordErasure{}, errStale
		}
		if err != nil {
			return api.RecordErasure{}, err
		}
	}
	rule, err := s.draftRule(ctx, p)
	if err != nil {
		return api.RecordErasure{}, err
	}
	jobs, err := s.commitAndRemove(p, rule)
	if err != nil {
		if p.creates {
			_, _ = s.connections.EraseSideStore(rule.ID) // it stays marked if this fails
		}
		return api.RecordErasure{}, err
	}
	defer s.release(jobs)
	// From its commit on, an erasure is seen through whether or not anybody waits for the answer.
	for i, job := range jobs {
		s.rewrite(context.WithoutCancel(ctx), job)
		part := p.hit[i].describe()
		part.Pending = job.pending()
		out.Connections = append(out.Connections, part)
		out.OverwrittenBytes += job.overwritten
		if job.err == nil {
			out.DestroyedKeyCount++
		} else {
			out.Outcome = api.OutcomeBytesPending
		}
	}
	out.RuleID = rule.ID
	if len(jobs) > 0 || p.caller.Kind != caller.System { // an idle pass is no news
		out.AuditEventID = s.receipt(p.caller, p.id, rule.ID, jobs)
	}
	return out, nil
}

// commitAndRemove holds the connections' locks from before the commit until their records are out of every read.
func (s *Service) commitAndRemove(p *plan, rule controldb.Rule) ([]*job, error) {
	var jobs []*job
	for _, part := range p.hit {
		row := controldb.RecordErasure{PlanID: p.id, ConnectionID: part.conn.ID, Records: part.records, Count: part.count, Uploads: part.uploads}
		jobs = append(jobs, &job{RecordErasure: row})
	}
	defer s.connections.LockAll(p.hitIDs())()
	err := s.db.Urgent(func(tx *controldb.Tx) error { return s.commit(tx, p, rule, jobs) })
	if err != nil {
		return nil, err
	}
	crashpoint.At("erase.after_commit")
	for _, job := range jobs {
		s.claimed.Store(job.Key(), true)
		s.remove(job)
		crashpoint.At("erase.after_remove")
	}
	return jobs, nil
}

// commit is the erasure's one commit point. From here on a crash only postpones it.
func (s *Service) commit(tx *controldb.Tx, p *plan, rule controldb.Rule, jobs []*job) error {
	if err := cmp.Or(asError(runRefusal(tx, p)), s.checkFresh(tx, p)); err != nil {
		return err
	}
	if err := s.commitRule(tx, p, rule); err != nil {
		return err
	}
	for i, job := range jobs {
		conn := p.hit[i].conn
		controldb.RecordErasures.Put(tx, job.Key(), job.RecordErasure)
		connections.MarkErased(tx, conn.ID, tx.Now)
		for _, hook := range s.Hooks.Committed {
			if err := hook(tx, conn); err != nil {
				return err
			}
		}
		event := audit.New(p.caller, OpCommit, conn.ID).About(conn)
		event.Data.PlanID, event.Data.RuleID, event.Data.RecordCount = p.id, rule.ID, new(job.Count)
		event.Append(tx)
	}
	crashpoint.At("erase.before_commit")
	return nil
}
