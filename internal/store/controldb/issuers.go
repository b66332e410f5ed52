package controldb

import (
	"maps"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Issuer is the person at the start of the chain that led to a credential. It
// is copied down the chain, so that ending access never has to walk one.
type Issuer struct {
	// MemberID is a member's id or caller.HostID, or empty if that is not known.
	MemberID string `json:"member_id,omitempty"`
	Email    string `json:"email,omitempty"`
	Removed  bool   `json:"removed,omitempty"`
	// TokenID is the owner bearer in the chain, if there is one.
	TokenID string `json:"token_id,omitempty"`
}

// Host reports whether the issuer is the user that the daemon runs as.
func (i Issuer) Host() bool { return i.MemberID == caller.HostID }

// IssuerFor returns the issuer of whatever c makes in this transaction. It
// refuses a caller whose own access has ended since it was authenticated.
func (tx *Tx) IssuerFor(c caller.Caller) (Issuer, error) {
	if c.Host {
		return Issuer{MemberID: caller.HostID}, nil
	}
	if c.Kind == caller.Session {
		member, ok := Members.Get(tx, c.ID)
		if !ok {
			return Issuer{}, api.Errorf(api.CodeAuthentication, "The member who asked for this has since been removed.").Next("Begin again as another.")
		}
		return Issuer{MemberID: member.ID, Email: member.Email}, nil
	}
	token, ok := Tokens.Get(tx, c.TokenID)
	if !ok || token.RevokedAt != nil {
		return Issuer{}, api.Errorf(api.CodeAuthentication, "The token that asked for this has since been revoked.").Next("Begin again with another.")
	}
	return token.handsDown(), nil
}

// handsDown returns the issuer of what the token's holder makes.
func (t Token) handsDown() Issuer {
	issuer := t.Issuer
	if t.Holder == caller.Agent {
		issuer.TokenID = t.ID
	}
	return issuer
}

// Describe returns what viewer may know of the issuer, which is nil for all but owners.
func (i Issuer) Describe(viewer caller.Caller) *api.Issuer {
	if viewer.Kind != caller.Session && viewer.Kind != caller.Agent {
		return nil
	}
	out := &api.Issuer{Kind: api.IssuerUnknown, TokenID: i.TokenID}
	if i.Host() {
		out.Kind = api.IssuerHost
	} else if i.MemberID != "" {
		out.Kind, out.MemberID, out.Removed = api.IssuerMember, i.MemberID, i.Removed
	}
	if viewer.ProjectID == "" {
		out.Email = i.Email
	}
	return out
}

// MarkIssuerRemoved notes on all that a member issued that they are gone.
func (tx *Tx) MarkIssuerRemoved(memberID string) {
	mark := func(issuer *Issuer) bool {
		issuer.Removed = issuer.Removed || issuer.MemberID == memberID
		return issuer.MemberID == memberID
	}
	amend(tx, Tokens, func(row *Token) bool { return mark(&row.Issuer) })
	amend(tx, Grants, func(row *Grant) bool { return mark(&row.Issuer) })
	amend(tx, Devices, func(row *Device) bool { return mark(&row.Issuer) })
	amend(tx, Subscriptions, func(row *Subscription) bool { return mark(&row.Issuer) })
}

// amend writes back the rows that change reports having changed.
func amend[T any](tx *Tx, table Table[T], change func(*T) bool) {
	for key, row := range maps.Collect(table.All(tx)) {
		if change(&row) {
			table.Put(tx, key, row)
		}
	}
}
