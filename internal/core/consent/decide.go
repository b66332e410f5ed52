package consent

import (
	"context"
	"strings"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// mayDecide keeps every bearer out, so that no token can turn into another.
func mayDecide(c caller.Caller) error {
	if c.Kind != caller.Session || !c.Role.AtLeast(caller.Admin) {
		return api.Errorf(api.CodePermission, "Only an admin or owner of the org decides on an app's request.").Next("Ask an owner of the org.")
	}
	return nil
}

// Requests lists the undecided requests, each with its usual choice. A request is
// in no org until it is approved, so other orgs than the first must know its id.
func (s *Service) Requests(c caller.Caller) (list api.List[api.GrantRequest], err error) {
	if err := mayDecide(c); err != nil {
		return list, err
	}
	firstOrg, err := controldb.Query(s.db, func(tx *controldb.Tx) (string, error) { return tx.FirstOrgID(), nil })
	if err != nil {
		return list, err
	}
	var waiting []request
	s.mu.Lock()
	for _, r := range s.requests {
		if s.live(r) && r.status == api.TokenRequestPending && (c.Host || c.OrgID == firstOrg) {
			waiting = append(waiting, *r)
		}
	}
	s.mu.Unlock()

	var described []api.GrantRequest
	for _, r := range waiting {
		p, err := s.plan(c, &r, api.GrantChoice{})
		if err != nil {
			return list, err
		}
		described = append(described, r.describe(p))
	}
	return api.NewList(described, ""), nil
}

// pending returns the undecided request with that id or user code. s.mu is held.
func (s *Service) pending(c caller.Caller, ref string) (*request, error) {
	if err := mayDecide(c); err != nil {
		return nil, err
	}
	r := s.find(func(r *request) bool { return r.id == ref || strings.EqualFold(r.userCode, ref) })
	if !s.live(r) {
		return nil, errGone()
	}
	if r.status != api.TokenRequestPending {
		return nil, api.Errorf(api.CodeInvalidState, "That request was already %s.", r.status).Next("pdppctl grants list")
	}
	return r, nil
}

func (r *request) describe(p plan) api.GrantRequest {
	out := api.GrantRequest{
		Object: "grant_request", RequestID: r.id, UserCode: r.userCode, Status: r.status, Client: r.client,
		RequestedAt: r.requestedAt, ExpiresAt: r.expiresAt, Asks: []api.GrantAsk{}, Offers: []api.GrantOffer{},
		Choice: p.choice, Revision: p.revision, Problem: p.problem, Warnings: p.warnings(),
	}
	for _, asked := range r.asks {
		out.Asks = append(out.Asks, asked.describe())
	}
	for _, o := range p.offers {
		out.Offers = append(out.Offers, o.describe())
	}
	return out
}

// Review says what a choice would give, and gives the owner time to think.
func (s *Service) Review(ctx context.Context, c caller.Caller, ref string, review api.GrantReview) (api.GrantRequest, error) {
	s.mu.Lock()
	found, err := s.pending(c, ref)
	if err != nil {
		s.mu.Unlock()
		return api.GrantRequest{}, err
	}
	found.expiresAt = s.now().Add(reviewTime)
	r := *found // counting takes too long to hold the lock for
	s.mu.Unlock()

	p, err := s.plan(c, &r, review.GrantChoice)
	if err != nil {
		return api.GrantRequest{}, err
	}
	out := r.describe(p)
	var shown reads.Disclosure
	var sampled grants.Sampled
	var anyShown bool
	if review.Sample {
		sampled = func(connectionID, stream string, records int64) {
			shown.Add(connectionID, stream, records)
			anyShown = true
		}
	}
	for _, d := range p.drafts {
		summary, err := s.grants.Foresee(ctx, d, sampled)
		if err != nil {
			return api.GrantRequest{}, err
		}
		out.Grants = append(out.Grants, summary)
	}
	if anyShown {
		err = s.reads.Disclose(c, reads.OpQuery, "", shown)
	}
	return out, err
}

func errStale() *api.Error {
	return api.Errorf(api.CodeInvalidState, "What would be granted is not what was reviewed, so nothing was granted.").Next("Review the request again.")
}

// Approve issues the grants of a choice, if they are still those that were reviewed.
func (s *Service) Approve(c caller.Caller, ref string, approval api.GrantApproval) (api.GrantDecision, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, err := s.pending(c, ref)
	if err != nil {
		return api.GrantDecision{}, err
	}
	p, err := s.plan(c, r, approval.GrantChoice)
	switch {
	case err != nil:
	case approval.Revision == "":
		err = api.Invalid("revision", "An approval must carry the revision of what was reviewed.")
	case approval.Revision != p.revision && (p.problem == nil || p.problem.Code != api.CodeInvalidState):
		err = errStale()
	case p.problem != nil:
		err = p.problem
	default:
		err = grants.RequireConsent(p.drafts[0].PurposeCode, approval.AITrainingConsented)
	}
	if err != nil {
		return api.GrantDecision{}, err
	}

	collectBy := s.now().Add(Lifetime)
	for i := range p.drafts {
		p.drafts[i].CollectBy, p.drafts[i].Evidence.Revision = &collectBy, p.revision
	}
	issued, err := s.grants.Issue(c, p.drafts, func(tx *controldb.Tx) error {
		for _, was := range p.picked {
			if conn, _ := controldb.Connections.Get(tx, was.ConnectionID); string(conn.Status) != was.Status {
				return errStale()
			}
		}
		auth.KeepClient(tx, r.registered)
		r.event(c, OpApprove).Append(tx)
		return nil
	})
	if err != nil {
		return api.GrantDecision{}, err
	}
	r.status, r.expiresAt, r.issued, r.code = api.TokenRequestApproved, collectBy, issued, ids.Secret()
	return r.decision(), nil
}

// Deny turns the app away.
func (s *Service) Deny(c caller.Caller, ref string) (api.GrantDecision, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	r, err := s.pending(c, ref)
	if err == nil {
		err = s.db.Urgent(func(tx *controldb.Tx) error { r.event(c, OpDeny).Append(tx); return nil })
	}
	if err != nil {
		return api.GrantDecision{}, err
	}
	r.status, r.expiresAt = api.TokenRequestDenied, s.now().Add(Lifetime)
	return r.decision(), nil
}

func (r *request) decision() api.GrantDecision {
	return api.GrantDecision{Object: "grant_decision", RequestID: r.id, Status: r.status, Client: r.client, Grants: append([]api.Grant{}, r.issued.Grants...)}
}
