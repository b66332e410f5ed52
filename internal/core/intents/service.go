// Package intents holds connections that wait for their owner. An intent makes
// nothing by itself. It outlasts a restart, and what it held is erased when it ends.
package intents

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"sync"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/credentials"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of an intent.
var (
	OpInitiate = audit.Op{Type: "owner_agent.connection.initiate", Operation: "initiate_connection", Resource: resource}
	OpComplete = audit.Op{Type: "intent.completed", Operation: "complete_intent", Resource: resource}
	OpCancel   = audit.Op{Type: "intent.cancelled", Operation: "cancel_intent", Resource: resource}
)

const resource = "connection_intent"

const (
	// CodeLifetime is that of an intent whose URL or code works without a session.
	CodeLifetime = 15 * time.Minute
	// FormLifetime is that of one that the owner completes with a session.
	FormLifetime = 24 * time.Hour
	// MaxKept is how many intents an org has. Those that are over make room first.
	MaxKept = 500
	// MaxValueBytes is the size limit of one intent's settings, secrets and scope together.
	MaxValueBytes = 128 << 10
)

// Service applies the rules.
type Service struct {
	db          *controldb.DB
	audit       *audit.Log
	registry    *registry.Registry
	connections *connections.Service
	credentials *credentials.Service
	devices     *devices.Service
	shelf       Shelf
	// origin is the daemon's on TCP; empty if that is off.
	origin string
	now    func() time.Time

	mu   sync.Mutex
	byID map[string]*intent
	// forgotten are the intents whose rows go with the next write.
	forgotten []string
}

// New returns the service.
func New(db *controldb.DB, log *audit.Log, connectors *registry.Registry, conns *connections.Service, creds *credentials.Service, enrolled *devices.Service, shelf Shelf, origin string) *Service {
	return &Service{
		db: db, audit: log, registry: connectors, connections: conns, credentials: creds, devices: enrolled,
		shelf: shelf, origin: origin, now: controldb.Now, byID: map[string]*intent{},
	}
}

// intent is guarded by Service.mu. Whoever has claimed it reads it freely.
type intent struct {
	api.Intent
	by      caller.Caller
	request api.NewConnection
	// keyHash is that of the OAuth state or the enrolment code.
	keyHash  string
	signIn   credentials.SignIn
	verifier string
	// claimed is set while it is being completed, which happens once.
	claimed bool
}

// endLocked drops all that the intent held but its outcome.
func (s *Service) endLocked(in *intent, status api.IntentStatus) {
	in.Status, in.claimed, in.NextStep = status, false, endedStep(in.NextStep.Kind, status)
	in.request, in.signIn, in.verifier, in.keyHash = api.NewConnection{}, credentials.SignIn{}, "", ""
	s.shelf.erase(in.IntentID)
}

func endedStep(kind api.StepKind, status api.IntentStatus) api.Step {
	return api.Step{Kind: kind, Reason: "The intent is " + string(status) + ", so there is nothing to do."}
}

func (s *Service) forgetLocked(in *intent) {
	delete(s.byID, in.IntentID)
	s.forgotten = append(s.forgotten, in.IntentID)
}

func (in *intent) describe(tx *controldb.Tx) api.Intent {
	out := in.Intent
	out.Settings, out.SecretNames = maps.Clone(in.request.Settings), slices.Sorted(maps.Keys(in.request.Secrets))
	if in.Status == api.IntentCompleted {
		conn, _ := controldb.Connections.Get(tx, in.ConnectionID)
		out.ConnectionActive = conn.Status == api.StatusActive
	}
	return out
}

func (s *Service) describeLocked(in *intent) (api.Intent, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.Intent, error) { return in.describe(tx), nil })
}

func (in *intent) event(c caller.Caller, op audit.Op) *audit.Event {
	event := audit.New(c, op, in.IntentID)
	event.ProjectID, event.Data.ConnectorKey, event.Data.ConnectionID = in.ProjectID, in.ConnectorKey, in.ConnectionID
	event.Data.DisplayName, event.Data.NextStepKind = in.DisplayName, string(in.NextStep.Kind)
	return event
}

func (s *Service) expireLocked() {
	now := s.now()
	for _, in := range s.byID {
		if in.claimed || now.Before(in.ExpiresAt) {
			continue
		}
		if in.Status == api.IntentPending {
			s.endLocked(in, api.IntentExpired)
		}
		if now.Sub(in.ExpiresAt) > FormLifetime {
			s.forgetLocked(in)
		}
	}
}

// keep audits a new intent and stores it.
func (s *Service) keep(in *intent) (out api.Intent, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err = s.makeRoomLocked(in.OrgID); err == nil && in.Status == api.IntentPending {
		err = s.shelf.put(in)
	}
	if err == nil {
		err = s.db.Update(func(tx *controldb.Tx) error {
			for _, id := range s.forgotten {
				controldb.Intents.Delete(tx, id)
			}
			in.save(tx, in.Status)
			in.event(in.by, OpInitiate).Append(tx)
			out = in.describe(tx)
			return nil
		})
	}
	if err != nil {
		s.shelf.erase(in.IntentID)
		return api.Intent{}, err
	}
	s.byID[in.IntentID], s.forgotten = in, nil
	return out, nil
}

func (s *Service) makeRoomLocked(orgID string) error {
	s.expireLocked()
	var kept int
	var oldestOver *intent
	for _, in := range s.byID {
		if in.OrgID != orgID {
			continue
		}
		kept++
		if in.Status != api.IntentPending && (oldestOver == nil || in.CreatedAt.Before(oldestOver.CreatedAt)) {
			oldestOver = in
		}
	}
	switch {
	case kept < MaxKept:
	case oldestOver != nil:
		s.forgetLocked(oldestOver)
	default:
		return api.Errorf(api.CodeRateLimited, "%d intents are waiting for the owner already; complete or cancel some first.", MaxKept).Next("pdppctl intents list")
	}
	return nil
}

func (s *Service) findLocked(c caller.Caller, id string) (*intent, error) {
	s.expireLocked()
	if in := s.byID[id]; in != nil && c.Sees(in.OrgID, in.ProjectID) {
		return in, nil
	}
	return nil, api.Errorf(api.CodeNotFound, "There is no intent %s.", ids.Mention(id)).Next("pdppctl intents list")
}

// Get returns an intent that c may see.
func (s *Service) Get(c caller.Caller, id string) (api.Intent, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	in, err := s.findLocked(c, id)
	if err != nil {
		return api.Intent{}, err
	}
	return s.describeLocked(in)
}

// List returns the intents that c may see, oldest first.
func (s *Service) List(c caller.Caller, page api.Page) (api.List[api.Intent], error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expireLocked()
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.List[api.Intent], error) {
		byKey := map[string]api.Intent{}
		for _, in := range s.byID {
			if c.Sees(in.OrgID, in.ProjectID) {
				byKey[controldb.Key(controldb.SeqKey(uint64(in.CreatedAt.UnixMilli())), in.IntentID)] = in.describe(tx)
			}
		}
		rows, next, err := controldb.Page(page, 0, inKeyOrder(byKey), nil)
		return api.NewList(rows, next), err
	})
}

// Cancel ends a pending intent.
func (s *Service) Cancel(c caller.Caller, id string) (api.Intent, error) {
	in, err := s.claim(c, id)
	if err != nil {
		return api.Intent{}, err
	}
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		in.save(tx, api.IntentCancelled)
		in.event(c, OpCancel).Append(tx)
		return nil
	})
	if err != nil {
		s.release(in)
		return api.Intent{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.endLocked(in, api.IntentCancelled)
	return s.describeLocked(in)
}

func (s *Service) claim(c caller.Caller, id string) (*intent, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	in, err := s.findLocked(c, id)
	if err != nil {
		return nil, err
	}
	if in.claimed || in.Status != api.IntentPending {
		state := in.Status
		if in.claimed {
			state = "being completed"
		}
		return nil, api.Errorf(api.CodeInvalidState, "The intent %s is %s.", id, state).Next("pdppctl intents show %s", id)
	}
	in.claimed = true
	return in, nil
}

// claimByKey returns the pending intent that a state or a code belongs to, or nil.
func (s *Service) claimByKey(kind api.StepKind, key string) *intent {
	hash := ids.Hash(key)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.expireLocked()
	for _, in := range s.byID {
		if in.keyHash == hash && in.NextStep.Kind == kind && !in.claimed {
			in.claimed = true
			return in
		}
	}
	return nil
}

// release lets an intent be tried again.
func (s *Service) release(in *intent) {
	s.mu.Lock()
	defer s.mu.Unlock()
	in.claimed = false
}

func (s *Service) complete(in *intent, conn controldb.Connection) {
	s.mu.Lock()
	defer s.mu.Unlock()
	in.ConnectionID, in.AuthConfigID = conn.ID, conn.AuthConfigID
	s.endLocked(in, api.IntentCompleted)
}

// actor is who made the intent, acting in the request that now completes it.
func (in *intent) actor(request caller.Caller) caller.Caller {
	c := in.by
	c.RequestID, c.TraceID = request.RequestID, cmp.Or(c.TraceID, request.TraceID)
	return c
}

// checkActor makes revoking a token, or removing a member, end the intents that they began.
func checkActor(tx *controldb.Tx, c caller.Caller) error {
	if c.Kind == caller.Agent && !auth.TokenLive(tx, c.TokenID) {
		return api.Errorf(api.CodeAuthentication, "The token that asked for this connection has since expired or been revoked.").Next("Begin again with another.")
	}
	if c.Kind == caller.Session && !c.Host && !controldb.Members.Has(tx, c.ID) {
		return api.Errorf(api.CodeAuthentication, "The member who asked for this connection has since been removed.").Next("Begin again as another.")
	}
	return nil
}

// completion returns the hook that records, in a connection's transaction, that c completed the intent.
func (in *intent) completion(c caller.Caller) connections.Hook {
	return func(tx *controldb.Tx, conn controldb.Connection) error {
		done := *in
		done.ConnectionID, done.AuthConfigID = conn.ID, conn.AuthConfigID
		done.save(tx, api.IntentCompleted)
		in.event(c, OpComplete).About(conn).Append(tx)
		return checkActor(tx, c)
	}
}

func inKeyOrder(byKey map[string]api.Intent) func(after string) iter.Seq2[string, api.Intent] {
	return func(after string) iter.Seq2[string, api.Intent] {
		return func(yield func(string, api.Intent) bool) {
			for _, key := range slices.Sorted(maps.Keys(byKey)) {
				if key > after && !yield(key, byKey[key]) {
					return
				}
			}
		}
	}
}
