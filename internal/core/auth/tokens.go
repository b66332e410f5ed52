package auth

import (
	"iter"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of an owner bearer.
var (
	OpIssueToken  = audit.Op{Type: "token.issued", Operation: "issue_token", Resource: "token"}
	OpRevokeToken = audit.Op{Type: "token.revoked", Operation: "revoke_token", Resource: "token"}
)

// MaxLifetime is the longest that anything with an expiry may last.
const MaxLifetime = 100 * 365 * 24 * time.Hour

// Issue stores a token, giving it its id and creation time, and returns the
// secret, which exists nowhere else. The caller appends the event.
func Issue(tx *controldb.Tx, token *controldb.Token) (secret string) {
	secret = ids.Secret()
	token.ID = controldb.Tokens.Unused(tx, func() string { return ids.Short("tok") })
	token.CreatedAt = tx.Now
	controldb.Tokens.Put(tx, token.ID, *token)
	controldb.TokensByHash.Put(tx, ids.Hash(secret), token.ID)
	return secret
}

// RevokeWhere ends, at once, the live tokens that match, and returns them. The
// caller appends the event.
func RevokeWhere(tx *controldb.Tx, match func(controldb.Token) bool) (revoked []controldb.Token) {
	now := tx.Now
	for _, token := range controldb.Tokens.All(tx) {
		if token.RevokedAt == nil && match(token) {
			token.RevokedAt = &now
			revoked = append(revoked, token)
		}
	}
	for _, token := range revoked {
		controldb.Tokens.Put(tx, token.ID, token)
	}
	return revoked
}

// Bearer returns the caller that a token stands for. For one that has expired
// or been revoked it returns an anonymous caller that names it, with the refusal.
func (s *Service) Bearer(secret string) (c caller.Caller, err error) {
	c.Kind = caller.Anonymous
	var unnoted string
	err = s.db.View(func(tx *controldb.Tx) error {
		token, ok := tokenBySecret(tx, secret)
		if !ok {
			return api.Errorf(api.CodeAuthentication, "The bearer token is not known to this daemon.").Next("pdppctl tokens create NAME")
		}
		c = caller.Caller{
			Kind: caller.Anonymous, ID: token.ClientID, OrgID: token.OrgID, ProjectID: token.ProjectID,
			ClientID: token.ClientID, ClientName: token.Name, GrantID: token.GrantID, PackageID: token.PackageID, TokenID: token.ID,
		}
		if status := tokenStatus(token, tx.Now); status != tokenActive {
			return deadTokenRefusal(token, status)
		}
		switch c.Kind = token.Holder; {
		case c.Kind == caller.Device:
			c.ID = token.DeviceID
		case c.Kind == caller.Agent && token.ProjectID == "":
			c.Role = caller.Admin
		case c.Kind == caller.Agent:
			c.Role = caller.Member
		}
		unnoted = unnotedUse(tx, token)
		return nil
	})
	if unnoted != "" {
		s.db.NoteUse(unnoted)
	}
	return c, err
}

const (
	tokenActive  = "active"
	tokenExpired = "expired"
	tokenRevoked = "revoked"
)

func tokenStatus(token controldb.Token, now time.Time) string {
	switch {
	case token.RevokedAt != nil:
		return tokenRevoked
	case token.ExpiresAt != nil && !now.Before(*token.ExpiresAt):
		return tokenExpired
	}
	return tokenActive
}

func deadTokenRefusal(token controldb.Token, status string) error {
	switch {
	case token.Holder != caller.Client:
		return api.Errorf(api.CodeAuthentication, "The bearer token is %s.", status).Next("Ask the owner for a new one.")
	case status == tokenRevoked:
		return api.Errorf(api.CodeGrantRevoked, "The owner has revoked this grant.").Next("Ask the owner for a new one.")
	}
	return api.Errorf(api.CodeGrantExpired, "This grant has expired.").Next("Ask the owner for a new one.")
}

// CreateToken issues an owner bearer for c's org, or for one of its projects.
func (s *Service) CreateToken(c caller.Caller, req api.NewToken) (created api.Token, err error) {
	token := controldb.Token{Holder: caller.Agent, OrgID: c.OrgID, ClientID: ids.Short("cli")}
	if token.Name, err = connections.CleanName("name", req.Name); err != nil {
		return created, err
	}
	if req.ExpiresInSeconds < 0 || req.ExpiresInSeconds > int64(MaxLifetime/time.Second) {
		return created, api.Invalid("expires_in", "The lifetime must be from one second to 100 years, or 0 for no expiry.")
	}
	err = s.db.Update(func(tx *controldb.Tx) (err error) {
		if token.Issuer, err = tx.IssuerFor(c); err != nil {
			return err
		}
		if req.Project != "" {
			project, err := connections.FindProject(tx, c, req.Project)
			if err != nil {
				return err
			}
			token.ProjectID = project.ID
		}
		if req.ExpiresInSeconds > 0 {
			token.ExpiresAt = new(tx.Now.Add(time.Duration(req.ExpiresInSeconds) * time.Second))
		}
		secret := Issue(tx, &token)
		TokenEvent(c, OpIssueToken, token).Append(tx)
		created = describeToken(tx, c, token)
		created.Token = secret
		return nil
	})
	return created, err
}

// TokenEvent drafts an event about a token.
func TokenEvent(c caller.Caller, op audit.Op, token controldb.Token) *audit.Event {
	event := audit.New(c, op, token.ID)
	event.SubjectID, event.ProjectID, event.Data.DisplayName = token.OrgID, token.ProjectID, token.Name
	return event
}

func visibleToken(c caller.Caller, token controldb.Token) bool {
	return token.Holder == caller.Agent && c.Sees(token.OrgID, token.ProjectID)
}

// Tokens lists the owner bearers that c may see.
func (s *Service) Tokens(c caller.Caller, page api.Page) (api.List[api.Token], error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.List[api.Token], error) {
		rows, next, err := controldb.Page(page, 0,
			func(after string) iter.Seq2[string, controldb.Token] {
				return controldb.Tokens.Scan(tx, controldb.Range{After: after})
			},
			func(token controldb.Token) bool { return visibleToken(c, token) })
		tokens := make([]api.Token, len(rows))
		for i, row := range rows {
			tokens[i] = describeToken(tx, c, row)
		}
		return api.NewList(tokens, next), err
	})
}

// RevokeToken ends an owner bearer at once. Doing so twice is harmless.
func RevokeToken(tx *controldb.Tx, c caller.Caller, id string) (api.Token, error) {
	token, ok := controldb.Tokens.Get(tx, id)
	if !ok || !visibleToken(c, token) {
		return api.Token{}, api.Errorf(api.CodeNotFound, "There is no token %s.", ids.Mention(id)).Next("pdppctl tokens list")
	}
	revoke(tx, c, &token)
	return describeToken(tx, c, token), nil
}

func revoke(tx *controldb.Tx, c caller.Caller, token *controldb.Token) {
	if token.RevokedAt == nil {
		token.RevokedAt = new(tx.Now)
		controldb.Tokens.Put(tx, token.ID, *token)
		TokenEvent(c, OpRevokeToken, *token).Append(tx)
	}
}

func describeToken(tx *controldb.Tx, viewer caller.Caller, token controldb.Token) api.Token {
	return api.Token{
		Object: "owner_token", TokenID: token.ID, Name: token.Name, ClientID: token.ClientID,
		OrgID: token.OrgID, ProjectID: token.ProjectID, Status: tokenStatus(token, tx.Now), LastUsedAt: tx.LastUse(token.ID),
		CreatedAt: token.CreatedAt, ExpiresAt: token.ExpiresAt, RevokedAt: token.RevokedAt, Issuer: token.Issuer.Describe(viewer),
	}
}
