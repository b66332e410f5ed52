package auth

import (
	"pdpp/internal/base/ids"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

func tokenBySecret(tx *controldb.Tx, secret string) (controldb.Token, bool) {
	id, _ := controldb.TokensByHash.Get(tx, ids.Hash(secret))
	return tokenByID(tx, id)
}

// tokenByID does not find a token whose org or project is gone.
func tokenByID(tx *controldb.Tx, id string) (controldb.Token, bool) {
	token, ok := controldb.Tokens.Get(tx, id)
	return token, ok && controldb.Orgs.Has(tx, token.OrgID) && (token.ProjectID == "" || controldb.Projects.Has(tx, token.ProjectID))
}

// TokenLive reports whether the token with that id would be accepted now.
func TokenLive(tx *controldb.Tx, id string) bool {
	token, ok := tokenByID(tx, id)
	return ok && tokenStatus(token, tx.Now) == tokenActive
}

// Introspect describes a live token that c may see, and says who holds it. Any other is just inactive.
func (s *Service) Introspect(c caller.Caller, secret string) (out api.Introspection, holder caller.Caller, err error) {
	err = s.db.View(func(tx *controldb.Tx) error {
		token, ok := tokenBySecret(tx, secret)
		if !ok || !c.Sees(token.OrgID, token.ProjectID) || tokenStatus(token, tx.Now) != tokenActive {
			return nil
		}
		holder = caller.Caller{Kind: token.Holder, OrgID: token.OrgID, GrantID: token.GrantID, PackageID: token.PackageID, TokenID: token.ID}
		out = api.Introspection{
			Active: true, TokenKind: token.Holder.TokenKind(), SubjectID: token.OrgID, ProjectID: token.ProjectID,
			ClientID: token.ClientID, GrantID: token.GrantID, IssuedAt: token.CreatedAt.Unix(),
		}
		if token.ExpiresAt != nil {
			out.ExpiresAt = token.ExpiresAt.Unix()
		}
		return nil
	})
	return out, holder, err
}

// Surrender ends the owner bearer that its holder presents. It reports false
// for a live token of another kind, which ends with its grant or device.
// request is the anonymous caller of the request.
func (s *Service) Surrender(request caller.Caller, secret string) (ended bool, err error) {
	holder, err := s.Bearer(secret)
	switch api.CodeOf(err) {
	case "":
	case api.CodeAuthentication, api.CodeGrantRevoked, api.CodeGrantExpired:
		return true, nil
	default:
		return false, err
	}
	if holder.Kind != caller.Agent {
		return false, nil
	}
	holder.RequestID, holder.TraceID = request.RequestID, request.TraceID
	return true, s.db.Urgent(func(tx *controldb.Tx) error {
		if token, ok := tokenByID(tx, holder.TokenID); ok {
			revoke(tx, holder, &token)
		}
		return nil
	})
}
