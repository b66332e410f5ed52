package auth

import (
	"maps"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a session. The daemon's own user opens one for every command,
// so only sign-ins with a password or a link are recorded.
var (
	OpLogin  = audit.Op{Type: "session.opened", Operation: "login", Resource: "session"}
	OpLogout = audit.Op{Type: "session.closed", Operation: "logout", Resource: "session"}
)

// HostSubject is the id of the user that the daemon runs as.
const HostSubject = caller.HostID

const (
	sessionLifetime = 7 * 24 * time.Hour
	// LinkLifetime is how long a one-time sign-in link waits to be used.
	LinkLifetime   = 5 * time.Minute
	sessionPurpose = "owner session"
)

// claims is a session, sealed into its cookie, so that opening one costs no
// write. Members and logouts are looked up on every request all the same.
type claims struct {
	ID   string `json:"id"`
	Host bool   `json:"host,omitempty"`
	// MemberIDs are the memberships, one per org, that the password opened.
	MemberIDs []string `json:"members,omitempty"`
	// OrgID is the org that the session acts in unless a request names another.
	OrgID    string    `json:"org,omitempty"`
	OpenedAt time.Time `json:"opened"`
}

func (c claims) expiresAt() time.Time { return c.OpenedAt.Add(sessionLifetime) }

// Opened is a session that has just been opened.
type Opened struct {
	Cookie    string
	ExpiresAt time.Time
}

func (s *Service) open(session claims) (Opened, error) {
	session.ID, session.OpenedAt = ids.Long("ses"), controldb.Now()
	cookie, err := s.key.Seal(sessionPurpose, session)
	return Opened{Cookie: cookie, ExpiresAt: session.expiresAt()}, err
}

// OpenHost opens a session for the daemon's own user, whom the adapter has identified.
func (s *Service) OpenHost() (Opened, error) { return s.open(claims{Host: true}) }

// SessionRequired is the refusal of anything but a live session.
func SessionRequired() *api.Error {
	return api.Errorf(api.CodeSessionRequired, "This needs an owner session that has not ended; a bearer token does not open one.").
		Next("Run pdppctl without PDPP_TOKEN or PDPP_SESSION, or sign in with \"pdppctl login EMAIL\" or at /owner/login.")
}

// Session returns the caller that a cookie stands for in an org, given by id or
// name; with neither, in that of the project, or else the session's own. For an
// org that is closed to it, it returns the caller in its own, with the refusal.
func (s *Service) Session(cookie, orgRef, projectID string) (c caller.Caller, err error) {
	c.Kind = caller.Anonymous
	err = s.db.View(func(tx *controldb.Tx) error {
		session, err := s.claims(tx, cookie)
		if err != nil {
			return err
		}
		own, ok := session.in(tx, session.OrgID)
		if !ok {
			if own, ok = session.in(tx, ""); !ok {
				return SessionRequired()
			}
		}
		c = own
		if project, ok := controldb.Projects.Get(tx, projectID); ok && orgRef == "" {
			orgRef = project.OrgID
		}
		if orgRef == "" {
			return nil
		}
		org, found := tx.FindOrg(orgRef)
		if chosen, ok := session.in(tx, org.ID); found && ok {
			c = chosen
			return nil
		}
		return api.Errorf(api.CodePermission, "You are not a member of that org.").Next("pdppctl orgs list")
	})
	return c, err
}

func (s *Service) claims(tx *controldb.Tx, cookie string) (session claims, err error) {
	if s.key.Open(sessionPurpose, cookie, &session) != nil || !tx.Now.Before(session.expiresAt()) || controldb.EndedSessions.Has(tx, session.ID) {
		return session, SessionRequired()
	}
	if !session.OpenedAt.After(tx.SessionsEndedAt()) {
		return session, SessionRequired()
	}
	return session, nil
}

// in returns the session's caller in an org, or for "" in the first it can enter.
func (c claims) in(tx *controldb.Tx, orgID string) (caller.Caller, bool) {
	if c.Host {
		if orgID == "" {
			orgID = tx.FirstOrgID()
		}
		return caller.Caller{Kind: caller.Session, ID: HostSubject, OrgID: orgID, Role: caller.Owner, Host: true}, controldb.Orgs.Has(tx, orgID)
	}
	for _, id := range c.MemberIDs {
		member, ok := controldb.Members.Get(tx, id)
		if ok && (orgID == "" || member.OrgID == orgID) && !c.OpenedAt.Before(member.PasswordSetAt) {
			return caller.Caller{Kind: caller.Session, ID: member.ID, OrgID: member.OrgID, Role: member.Role}, true
		}
	}
	return caller.Caller{}, false
}

// Logout ends a session at once, wherever copies of its cookie are.
func (s *Service) Logout(c caller.Caller, cookie string) error {
	return s.db.Urgent(func(tx *controldb.Tx) error {
		session, err := s.claims(tx, cookie)
		if err != nil {
			return err
		}
		for id, expiresAt := range maps.Collect(controldb.EndedSessions.All(tx)) {
			if expiresAt.Before(tx.Now) {
				controldb.EndedSessions.Delete(tx, id)
			}
		}
		controldb.EndedSessions.Put(tx, session.ID, session.expiresAt())
		audit.New(c, OpLogout, "").Append(tx)
		return nil
	})
}

// NewLink returns a code that opens, once, a session like the cookie's in c's org.
func (s *Service) NewLink(c caller.Caller, cookie string) (code string, err error) {
	session, err := controldb.Query(s.db, func(tx *controldb.Tx) (claims, error) { return s.claims(tx, cookie) })
	if err != nil {
		return "", err
	}
	session.OrgID, code = c.OrgID, ids.Secret()
	now := time.Now()
	s.linksMu.Lock()
	defer s.linksMu.Unlock()
	maps.DeleteFunc(s.links, func(_ string, l link) bool { return now.After(l.expiresAt) })
	s.links[ids.Hash(code)] = link{claims: session, expiresAt: now.Add(LinkLifetime)}
	return code, nil
}

// OpenLink spends a code from NewLink. c is the anonymous caller of the request.
func (s *Service) OpenLink(c caller.Caller, code string) (Opened, error) {
	s.linksMu.Lock()
	found, ok := s.links[ids.Hash(code)]
	delete(s.links, ids.Hash(code))
	s.linksMu.Unlock()
	if !ok || time.Now().After(found.expiresAt) {
		return Opened{}, errSpentLink()
	}
	return s.openAudited(c, found.claims, errSpentLink)
}

func errSpentLink() *api.Error {
	return api.Errorf(api.CodeAuthentication, "This sign-in link has been used, or has expired.").Next("pdppctl console")
}

// openAudited opens a session with the claims, if they still hold.
func (s *Service) openAudited(request caller.Caller, session claims, stale func() *api.Error) (opened Opened, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) (err error) {
		c, ok := session.in(tx, session.OrgID)
		if !ok || controldb.EndedSessions.Has(tx, session.ID) {
			return stale()
		}
		c.RequestID, c.TraceID = request.RequestID, request.TraceID
		audit.New(c, OpLogin, "").Append(tx)
		opened, err = s.open(session)
		return err
	})
	return opened, err
}
