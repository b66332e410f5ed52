// Package issued ends access along with whoever gave it: a member, a token or a
// project. Each change says what ended with it and what survives it.
package issued

import (
	"cmp"
	"slices"

	"pdpp/internal/core/auth"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/events"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Service applies the rules.
type Service struct {
	db     *controldb.DB
	grants *grants.Service
}

// New returns the service.
func New(db *controldb.DB, granted *grants.Service) *Service {
	return &Service{db: db, grants: granted}
}

// RemoveMember removes a member, and ends their sessions and all that they
// issued through any chain. Their devices feed the org's connections, so those
// only lose the right to delete, unless opts ends them.
func (s *Service) RemoveMember(c caller.Caller, ref string, opts api.EndAccessOptions) (removed api.Member, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		member, err := auth.ManagedMember(tx, c, ref)
		if err != nil {
			return err
		}
		review := begin(tx, c, origin{memberID: member.ID})
		removed = auth.RemoveMember(tx, c, member)
		tx.MarkIssuerRemoved(member.ID)
		removed.Access, err = s.finish(review, ending{grants: true, devices: opts.EndAccess})
		return err
	})
	return removed, err
}

// SetRole changes a member's role.
func (s *Service) SetRole(c caller.Caller, ref string, role caller.Role) (changed api.Member, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		member, err := auth.ManagedMember(tx, c, ref)
		if err != nil {
			return err
		}
		review := begin(tx, c, origin{memberID: member.ID})
		if changed, err = auth.SetRole(tx, c, member, role); err == nil && !role.AtLeast(caller.Admin) {
			changed.Access, err = s.finish(review, ending{})
		}
		return err
	})
	return changed, err
}

// RevokeToken ends an owner bearer. Its grants and devices outlive it unless
// opts ends them, which a second call can still do.
func (s *Service) RevokeToken(c caller.Caller, id string, opts api.EndAccessOptions) (revoked api.Token, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) (err error) {
		review := begin(tx, c, origin{tokenIDs: []string{id}})
		if revoked, err = auth.RevokeToken(tx, c, id); err == nil {
			revoked.Access, err = s.finish(review, ending{grants: opts.EndAccess, devices: opts.EndAccess})
		}
		return err
	})
	return revoked, err
}

// DeletingProject runs remove, which deletes a project now or leaves that to a
// job. Ending access does not wait for the job, which may fail.
func (s *Service) DeletingProject(tx *controldb.Tx, c caller.Caller, projectID string, endAccess bool, remove func() error) (*api.AccessChange, error) {
	from := origin{projectID: projectID}
	for id, token := range controldb.Tokens.All(tx) {
		if token.ProjectID == projectID && token.Holder == caller.Agent {
			from.tokenIDs = append(from.tokenIDs, id)
		}
	}
	review := begin(tx, c, from)
	for _, id := range from.tokenIDs {
		if !endAccess {
			break
		}
		if _, err := auth.RevokeToken(tx, c, id); err != nil {
			return nil, err
		}
	}
	if err := remove(); err != nil {
		return nil, err
	}
	return s.finish(review, ending{grants: endAccess, devices: endAccess})
}

// origin selects credentials by where they came from.
type origin struct {
	memberID string
	tokenIDs []string
	// projectID adds the grants on that project's connections, whoever issued them.
	projectID string
}

func (o origin) gave(issuer controldb.Issuer) bool {
	return o.memberID != "" && issuer.MemberID == o.memberID || issuer.TokenID != "" && slices.Contains(o.tokenIDs, issuer.TokenID)
}

// review compares what is live before and after a change, so that its lists
// hold however a credential came to end.
type review struct {
	tx     *controldb.Tx
	caller caller.Caller
	from   origin
	before []api.CredentialRef
}

func begin(tx *controldb.Tx, c caller.Caller, from origin) review {
	r := review{tx: tx, caller: c, from: from}
	r.before = r.live()
	return r
}

func (r review) live() []api.CredentialRef {
	tx, c, found := r.tx, r.caller, []api.CredentialRef{}
	add := func(kind api.CredentialKind, id, name string) {
		found = append(found, api.CredentialRef{Kind: kind, ID: id, Name: name})
	}
	for id, token := range controldb.Tokens.All(tx) {
		if token.Holder == caller.Agent && c.Sees(token.OrgID, token.ProjectID) && r.from.gave(token.Issuer) && auth.TokenLive(tx, id) {
			add(api.CredentialToken, id, token.Name)
		}
	}
	var granted []string
	for _, grant := range tx.OrgGrants(c.OrgID, "") {
		chosen := r.from.gave(grant.Issuer) || r.from.projectID != "" && grant.ProjectID == r.from.projectID
		if chosen && c.Sees(grant.OrgID, grant.ProjectID) && grant.Status(tx.Now) == api.GrantActive {
			add(api.CredentialGrant, grant.ID, cmp.Or(grant.ClientName, grant.ClientID))
			granted = append(granted, grant.TokenID)
		}
	}
	for id, device := range controldb.Devices.All(tx) {
		if c.Sees(device.OrgID, device.ProjectID) && r.from.gave(device.Issuer) && device.RevokedAt == nil {
			add(api.CredentialDevice, id, device.Name)
		}
	}
	for _, sub := range tx.OrgSubscriptions(c.OrgID, "") {
		chosen := slices.Contains(granted, sub.Holder.TokenID) || sub.Holder.Kind != caller.Client && r.from.gave(sub.Issuer)
		if chosen && events.Live(tx, sub) {
			add(api.CredentialSubscription, sub.ID, "")
		}
	}
	return found
}

// ending says which kinds end. A subscription ends with whoever holds it.
type ending struct{ grants, devices bool }

func (s *Service) finish(r review, end ending) (change *api.AccessChange, err error) {
	for _, ref := range r.before {
		switch {
		case ref.Kind == api.CredentialGrant && end.grants:
			err = s.grants.RevokeIn(r.tx, r.caller, ref.ID)
		case ref.Kind == api.CredentialDevice && end.devices:
			_, err = devices.RevokeIn(r.tx, r.caller, ref.ID)
		}
		if err != nil {
			return nil, err
		}
	}
	surviving := r.live()
	ended := slices.DeleteFunc(r.before, func(ref api.CredentialRef) bool { return slices.Contains(surviving, ref) })
	return &api.AccessChange{Ended: ended, Surviving: surviving}, nil
}

// TraceOld finds the issuers of what format 1 stored, once. That release told
// whoever removed a member that their grants had ended, so any that had not end now.
func (s *Service) TraceOld() error {
	pending, err := controldb.Query(s.db, func(tx *controldb.Tx) (bool, error) { return tx.IssuersUntraced(), nil })
	if err != nil || !pending {
		return err
	}
	return s.db.Urgent(func(tx *controldb.Tx) error {
		tx.TraceIssuers()
		var orphans []controldb.Grant
		for _, grant := range controldb.Grants.All(tx) {
			if grant.Issuer.Removed && grant.Status(tx.Now) == api.GrantActive && controldb.Orgs.Has(tx, grant.OrgID) {
				orphans = append(orphans, grant)
			}
		}
		for _, grant := range orphans {
			if err := s.grants.RevokeIn(tx, caller.Daemon("upgrade", grant.OrgID), grant.ID); err != nil {
				return err
			}
		}
		tx.MarkIssuersTraced()
		return nil
	})
}
