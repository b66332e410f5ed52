// Package consent takes an app from knowing only the daemon's URL to holding a
// grant: the app asks, the owner reviews and decides, and the app collects its token.
//
// Anyone may ask, so requests are bounded and live only in memory. They may
// name record keys, which must not reach control.db; an app that meets a restart asks again.
package consent

import (
	"cmp"
	"crypto/subtle"
	"slices"
	"strings"
	"sync"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a request.
var (
	OpRequest = audit.Op{Type: "consent.requested", Operation: "request_grant", Resource: "grant_request"}
	OpApprove = audit.Op{Type: "consent.approved", Operation: "approve_grant_request", Resource: "grant_request"}
	OpDeny    = audit.Op{Type: "consent.denied", Operation: "deny_grant_request", Resource: "grant_request"}
	OpCollect = audit.Op{Type: "token.issued", Operation: "collect_grant_token", Resource: "token"}
)

const (
	// MaxRequests is how many requests may be under way at once.
	MaxRequests = 128
	// Lifetime is how long a request waits for the owner, and then a decision for its app.
	Lifetime = 5 * time.Minute
	// reviewTime is how long a request waits once the owner is looking at it.
	reviewTime = 15 * time.Minute

	handlePrefix = "urn:ietf:params:oauth:request_uri:"
)

// Service applies the rules.
type Service struct {
	db          *controldb.DB
	audit       *audit.Log
	connections *connections.Service
	grants      *grants.Service
	reads       *reads.Service
	registry    *registry.Registry
	now         func() time.Time

	// mu is taken before any transaction, and held until it ends.
	mu sync.Mutex
	// requests is oldest first.
	requests []*request
}

// New returns a service with no requests.
func New(db *controldb.DB, log *audit.Log, conns *connections.Service, granted *grants.Service, reading *reads.Service, connectors *registry.Registry) *Service {
	return &Service{db: db, audit: log, connections: conns, grants: granted, reads: reading, registry: connectors, now: controldb.Now}
}

// request is one run of the flow. Service.mu guards all below asks.
type request struct {
	id, userCode string
	// handle is the request_uri. It is the secret of the app, and of the page that the app opened.
	handle      string
	registered  controldb.AgentClient
	client      api.RequestingClient
	callback    callback
	requestedAt time.Time
	// sources is the manifests as they were when the app asked; no later one counts.
	sources []*registry.Connector
	asks    []ask

	expiresAt time.Time
	status    api.TokenRequestStatus
	// opened is set once the request_uri has been used, at either endpoint that takes it.
	opened bool
	// attemptID and pollingHash are set for an app that polls.
	attemptID, pollingHash string
	// code and issued are set by an approval.
	code      string
	issued    grants.Issued
	collected bool
}

// refuse returns an error under one of OAuth's codes.
func refuse(code api.Code, format string, args ...any) *api.Error {
	refusal := api.Invalid("", format, args...)
	refusal.Code = code
	return refusal
}

func same(a, b string) bool { return a != "" && subtle.ConstantTimeCompare([]byte(a), []byte(b)) == 1 }

// find returns the first request that matches, even one that has expired.
func (s *Service) find(match func(*request) bool) *request {
	if i := slices.IndexFunc(s.requests, match); i >= 0 {
		return s.requests[i]
	}
	return nil
}

func (s *Service) live(r *request) bool { return r != nil && s.now().Before(r.expiresAt) }

// admit names a request and keeps it. A live one is never dropped for a
// newcomer, and an expired one is kept a while so that its app learns of that.
func (s *Service) admit(c caller.Caller, r *request) error {
	now, full := s.now(), len(s.requests) >= MaxRequests
	s.requests = slices.DeleteFunc(s.requests, func(old *request) bool {
		return now.Sub(old.expiresAt) > Lifetime || full && (!s.live(old) || old.collected && old.attemptID == "")
	})
	if len(s.requests) >= MaxRequests {
		soonest := slices.MinFunc(s.requests, func(a, b *request) int { return a.expiresAt.Compare(b.expiresAt) })
		refusal := api.Errorf(api.CodeRateLimited, "%d requests are waiting for the owner already.", MaxRequests)
		refusal.RetryAfterSeconds = int(soonest.expiresAt.Sub(now)/time.Second) + 1
		return refusal.Next("Try again in %d seconds.", refusal.RetryAfterSeconds)
	}
	for r.id == "" || s.find(func(old *request) bool { return old.id == r.id || old.userCode == r.userCode }) != nil {
		r.id, r.userCode = ids.Short("ask"), strings.ToUpper(ids.Short("")[1:7])
	}
	r.handle, r.status = handlePrefix+ids.Secret(), api.TokenRequestPending
	r.requestedAt, r.expiresAt = now, now.Add(Lifetime)

	event := r.event(c, OpRequest)
	var admitted bool
	if event.Data.SuppressedCount, admitted = s.audit.AdmitAnonymous(); admitted {
		if err := s.db.Update(func(tx *controldb.Tx) error { event.Append(tx); return nil }); err != nil {
			return err
		}
	}
	s.requests = append(s.requests, r)
	return nil
}

// name is what the owner sees the client called.
func (r *request) name() string { return cmp.Or(r.client.Name, r.client.ClientID) }

func (r *request) event(c caller.Caller, op audit.Op) *audit.Event {
	event := audit.New(c, op, r.id)
	event.ClientID, event.Data.ClientID, event.Data.DisplayName = r.client.ClientID, r.client.ClientID, r.name()
	return event
}

func (r *request) source(key string) *registry.Connector {
	if i := slices.IndexFunc(r.sources, func(source *registry.Connector) bool { return source.Key == key }); i >= 0 {
		return r.sources[i]
	}
	return nil
}
