package erase

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/rules"
	"pdpp/internal/core/search"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/keys"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// order is a request that has been checked.
type order struct {
	caller        caller.Caller
	terms         rules.Terms
	filter        *search.Filter
	connectionIDs []string
	// at is the time from which ages count back.
	at time.Time
	// creates says that the query becomes a rule. rule is the one that it is already, or nil.
	creates bool
	rule    *controldb.Rule
}

func (o order) isRule() bool { return o.creates || o.rule != nil }

// starts reports whether a rule comes into force, so that no record may slip in before it does.
func (o order) starts() bool { return o.creates || o.rule != nil && o.rule.Status == api.RuleWaiting }

func (s *Service) check(c caller.Caller, req api.EraseRequest) (order, error) {
	if req.Always || req.RuleID != "" {
		if err := rules.CheckAdmin(c); err != nil {
			return order{}, err
		}
	}
	switch {
	case req.RuleID != "" && (req.Query != "" || req.Always || len(req.ConnectionIDs) > 0):
		return order{}, api.Invalid("rule_id", "A rule has its own query and connections; give rule_id alone.")
	case req.RuleID != "":
		rule, err := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Rule, error) { return rules.Find(tx, c, req.RuleID) })
		if err != nil {
			return order{}, err
		}
		return s.orderOf(c, rule)
	case strings.TrimSpace(req.Query) == "":
		return order{}, api.Invalid("query", "An empty query would erase everything, so it is refused.").Next("Give a query, or use pdppctl connections delete.")
	}
	o := order{
		caller: c, terms: rules.Terms{Query: strings.TrimSpace(req.Query), TimeZone: req.TimeZone}, creates: req.Always,
		connectionIDs: slices.Compact(slices.Sorted(slices.Values(req.ConnectionIDs))),
	}
	return o.asOf(s.clock.Now())
}

// orderOf returns a pass of a rule, over those of its connections that are left.
func (s *Service) orderOf(c caller.Caller, rule controldb.Rule) (order, error) {
	terms, err := rules.Read(s.connections.Stores(), rule.ID)
	if err != nil {
		return order{}, err
	}
	c.ProjectID = rule.ProjectID
	return order{caller: c, terms: terms, connectionIDs: rule.ConnectionIDs, rule: &rule}.asOf(s.clock.Now())
}

func (o order) asOf(at time.Time) (_ order, err error) {
	o.at = at
	o.filter, err = search.Compile(o.terms.Query, o.terms.TimeZone, at)
	return o, err
}

// plan is the exact records that an order selects.
type plan struct {
	order
	id        string
	selection *search.Selection
	// parts has every connection in scope, and hit those with a match.
	parts, hit []*part
	count      int64
}

// part is one connection's share of a plan.
type part struct {
	// conn has the counts from before any record was read.
	conn    controldb.Connection
	records recordlog.RecordSet
	count   int64
	uploads bool
}

func (p *part) describe() api.ErasePart {
	return api.ErasePart{
		ConnectionID: p.conn.ID, DisplayName: p.conn.DisplayName, Status: p.conn.Status,
		RecordCount: p.count, KeptCount: max(p.conn.Holdings.Records()-p.count, 0), ErasesUpload: p.uploads,
	}
}

func (p *plan) hitIDs() (found []string) {
	for _, part := range p.hit {
		found = append(found, part.conn.ID)
	}
	return found
}

// visitor is shown each record of a plan. It must not block, and must clone what it keeps.
type visitor func(*search.Selection, *grants.Slice, recordlog.Entry)

func (s *Service) plan(ctx context.Context, o order, visit visitor) (*plan, error) {
	scope, err := s.scopeOf(o)
	if err != nil {
		return nil, err
	}
	p := &plan{order: o}
	byID := map[string]*part{}
	for _, conn := range scope.Connections() {
		if byID[conn.ID] == nil {
			byID[conn.ID] = &part{conn: conn, records: recordlog.RecordSet{Version: conn.Holdings.Version, Streams: map[string]recordlog.SeqList{}}}
			p.parts = append(p.parts, byID[conn.ID])
		}
	}
	if p.selection, err = s.search.SelectIn(ctx, scope, o.filter); err != nil {
		return nil, err
	}
	p.selection.SpareSeries = true
	digest := sha256.New()
	for _, slice := range p.selection.Slices() {
		var seqs []uint64
		err := p.selection.EachIn(ctx, slice, func(entry recordlog.Entry) {
			seqs = append(seqs, entry.Seq)
			if visit != nil {
				visit(p.selection, slice, entry)
			}
		})
		if err != nil {
			return nil, err
		}
		if len(seqs) == 0 {
			continue
		}
		part := byID[slice.Connection.ID]
		slices.Sort(seqs)
		seqs = slices.Compact(seqs)
		part.records.Streams[slice.Name] = recordlog.NewSeqList(seqs)
		part.count += int64(len(seqs))
		_, _ = fmt.Fprintln(digest, part.conn.ID, slice.Name, seqs) // a hash takes everything
	}
	for _, part := range p.parts {
		if part.count > 0 {
			part.uploads = s.connections.HasUploads(part.conn.ID)
			p.hit, p.count = append(p.hit, part), p.count+part.count
			_, _ = fmt.Fprintln(digest, part.uploads)
		}
	}
	if o.creates {
		_, _ = fmt.Fprintf(digest, "%s %q %q", s.salt, o.terms, o.connectionIDs)
	} else if o.rule != nil {
		_, _ = fmt.Fprintln(digest, o.rule.ID)
	}
	p.id = ids.Derived("plan", digest.Sum(nil))
	return p, nil
}

func (s *Service) scopeOf(o order) (grants.Scope, error) {
	if o.rule != nil {
		scope, err := s.grants.ScopeOf(o.caller, "", nil)
		scope.Slices = slices.DeleteFunc(scope.Slices, func(slice grants.Slice) bool { return !o.rule.Covers(slice.Connection) })
		scope.Streams = nil // its operators were checked when it was made
		return scope, err
	}
	scope, err := s.grants.ScopeOf(o.caller, "", o.connectionIDs)
	if !o.creates || len(o.connectionIDs) > 0 {
		return scope, err
	}
	// A rule may be about a kind of record that has yet to be connected.
	for _, source := range s.registry.All() {
		for _, stream := range source.Streams {
			scope.Streams = append(scope.Streams, grants.Whole(stream))
		}
	}
	return scope, err
}

// errStale means that a connection has changed since a plan read it.
var errStale = errors.New("the plan is stale")

// watched returns the connections that must be at rest for the plan to hold.
func (p *plan) watched() []*part {
	if p.starts() {
		return p.parts
	}
	return p.hit
}

// keysRefusal refuses in a copy of a home, which may destroy no key.
func (s *Service) keysRefusal(p *plan) *api.Error {
	for _, part := range p.hit {
		if err := s.connections.Keys().CheckKey(part.conn.ID); errors.Is(err, keys.ErrShared) {
			refusal, _ := errors.AsType[*api.Error](err)
			return refusal
		}
	}
	return nil
}

func runRefusal(tx *controldb.Tx, p *plan) *api.Error {
	for _, part := range p.watched() {
		conn, _ := controldb.Connections.Get(tx, part.conn.ID)
		if refusal := busyRefusal(tx, conn); refusal != nil {
			return refusal
		}
	}
	return nil
}

// checkFresh requires that nothing which the plan rests on has changed.
func (s *Service) checkFresh(tx *controldb.Tx, p *plan) error {
	if p.rule != nil {
		if _, err := rules.Find(tx, p.caller, p.rule.ID); err != nil {
			return err
		}
	}
	for _, part := range p.watched() {
		conn, found := controldb.Connections.Get(tx, part.conn.ID)
		if !found || s.connections.Holdings(conn).Version != part.records.Version {
			return errStale
		}
	}
	if !p.starts() {
		return nil
	}
	reach := controldb.Rule{OrgID: p.caller.OrgID, ProjectID: p.caller.ProjectID, ConnectionIDs: p.connectionIDs}
	for _, conn := range tx.OrgConnections(reach.OrgID, "") {
		if reach.Covers(conn) && !slices.ContainsFunc(p.parts, func(part *part) bool { return part.conn.ID == conn.ID }) {
			return errStale
		}
	}
	return nil
}
