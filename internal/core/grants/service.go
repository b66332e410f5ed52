// Package grants issues grants and enforces them. Every read by a client goes
// through a [Slice], and only [Service.Scope] makes one for it.
package grants

import (
	"iter"
	"slices"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a grant.
var (
	OpIssue  = audit.Op{Type: "grant.issued", Operation: "issue_grant", Resource: "grant"}
	OpRevoke = audit.Op{Type: "grant.revoked", Operation: "revoke_grant", Resource: "grant"}
)

// Service applies the rules. Set its exported fields before first use.
type Service struct {
	// Revoked joins the transaction that revokes a grant.
	Revoked []func(tx *controldb.Tx, grant controldb.Grant) error

	db          *controldb.DB
	connections *connections.Service
	registry    *registry.Registry
}

// New returns the service.
func New(db *controldb.DB, conns *connections.Service, connectors *registry.Registry) *Service {
	return &Service{db: db, connections: conns, registry: connectors}
}

// NameInPlan adds the grants that read a connection to the plan of its delete.
func NameInPlan(tx *controldb.Tx, conn controldb.Connection, plan *api.DeletePreview) error {
	plan.Grants = append(plan.Grants, Covering(tx, conn.ID, func(string) bool { return true })...)
	return nil
}

// Covering returns the active grants of a connection that have a wanted stream.
func Covering(tx *controldb.Tx, connectionID string, wanted func(stream string) bool) (refs []api.GrantRef) {
	for _, grant := range tx.ConnectionGrants(connectionID, "") {
		hasStream := slices.ContainsFunc(grant.Streams, func(terms controldb.GrantStream) bool { return wanted(terms.Name) })
		if hasStream && grant.Status(tx.Now) == api.GrantActive {
			refs = append(refs, api.GrantRef{GrantID: grant.ID, ClientName: grant.ClientName, LastReadAt: lastRead(tx, grant.ID, connectionID)})
		}
	}
	return refs
}

func find(tx *controldb.Tx, c caller.Caller, id string) (controldb.Grant, error) {
	grant, ok := controldb.Grants.Get(tx, id)
	if !ok || !c.Sees(grant.OrgID, grant.ProjectID) {
		return controldb.Grant{}, api.Errorf(api.CodeNotFound, "There is no grant %s.", ids.Mention(id)).Next("pdppctl grants list")
	}
	return grant, nil
}

func (s *Service) lookup(c caller.Caller, id string) (controldb.Grant, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Grant, error) { return find(tx, c, id) })
}

// Get returns a grant to its owner.
func (s *Service) Get(c caller.Caller, id string) (api.Grant, error) {
	grant, err := s.lookup(c, id)
	if err != nil {
		return api.Grant{}, err
	}
	return describeToOwner(c, grant, s.anyKeys(grant)), nil
}

// List returns the grants that c may see, newest first.
func (s *Service) List(c caller.Caller, filter api.GrantFilter) (api.List[api.Grant], error) {
	if !slices.Contains([]api.GrantStatus{"", api.GrantActive, api.GrantExpired, api.GrantRevoked}, filter.Status) {
		return api.List[api.Grant]{}, api.Invalid("status", "The status must be %s, %s or %s.", api.GrantActive, api.GrantExpired, api.GrantRevoked)
	}
	var rows []controldb.Grant
	var used []*time.Time
	var next string
	err := s.db.View(func(tx *controldb.Tx) (err error) {
		rows, next, err = controldb.Page(filter.Page, 0,
			func(after string) iter.Seq2[string, controldb.Grant] {
				if filter.ConnectionID != "" {
					return tx.ConnectionGrants(filter.ConnectionID, after)
				}
				return tx.OrgGrants(c.OrgID, after)
			},
			func(grant controldb.Grant) bool {
				return c.Sees(grant.OrgID, grant.ProjectID) && (filter.Status == "" || grant.Status(tx.Now) == filter.Status)
			})
		for _, row := range rows {
			used = append(used, lastUse(tx, row))
		}
		return err
	})
	described := make([]api.Grant, len(rows))
	for i, row := range rows {
		described[i] = describeToOwner(c, row, s.anyKeys(row))
		described[i].LastUsedAt = used[i]
	}
	return api.NewList(described, next), err
}

// Revoke ends a grant and its token at once. Doing so twice is harmless.
func (s *Service) Revoke(c caller.Caller, id string) (api.Grant, error) {
	return s.revoke(c, id, false)
}

// RevokeApp ends a grant and all others of its client that c may see.
func (s *Service) RevokeApp(c caller.Caller, id string) (api.Grant, error) {
	return s.revoke(c, id, true)
}

func (s *Service) revoke(c caller.Caller, id string, wholeApp bool) (api.Grant, error) {
	var left []string
	err := s.db.Urgent(func(tx *controldb.Tx) error {
		if err := s.RevokeIn(tx, c, id); err != nil {
			return err
		}
		grant, _ := controldb.Grants.Get(tx, id)
		if wholeApp {
			_, _, err := s.EndClient(tx, c, grant.ClientID)
			return err
		}
		left, _ = activeOfClient(tx, c, grant.ClientID)
		return nil
	})
	if err != nil {
		return api.Grant{}, err
	}
	grant, err := s.Get(c, id)
	grant.AppGrantsLeft = len(left)
	return grant, err
}

// RevokeIn is Revoke within the transaction of another change.
func (s *Service) RevokeIn(tx *controldb.Tx, c caller.Caller, id string) error {
	grant, err := find(tx, c, id)
	if err != nil || grant.RevokedAt != nil {
		return err
	}
	grant.RevokedAt = new(tx.Now)
	controldb.Grants.Put(tx, id, grant)
	endToken(tx, grant)
	for _, hook := range s.Revoked {
		if err := hook(tx, grant); err != nil {
			return err
		}
	}
	grantEvent(c, OpRevoke, grant).Append(tx)
	return nil
}

func grantEvent(c caller.Caller, op audit.Op, grant controldb.Grant) *audit.Event {
	event := audit.New(c, op, grant.ID)
	event.GrantID, event.ProjectID = grant.ID, grant.ProjectID
	event.Data.DisplayName, event.Data.ConnectorKey = grant.ClientName, grant.ConnectorKey
	event.Data.ConnectionCount = int64(len(grant.ConnectionIDs))
	return event
}

func describeToOwner(c caller.Caller, grant controldb.Grant, keys recordKeys) api.Grant {
	out := describe(grant, keys)
	out.Issuer = grant.Issuer.Describe(c)
	return out
}

func describe(grant controldb.Grant, keys recordKeys) api.Grant {
	out := api.Grant{
		Object: "grant", Version: api.GrantVersion, GrantID: grant.ID, IssuedAt: grant.IssuedAt,
		Subject:           api.GrantSubject{ID: grant.OrgID},
		Client:            api.GrantClient{ClientID: grant.ClientID, Display: api.ClientDisplay{Name: grant.ClientName}},
		Source:            api.GrantSource{Kind: "connector", ID: grant.SourceID},
		SourceDeclaration: api.SourceDeclaration{Version: grant.SourceVersion},
		PurposeCode:       grant.PurposeCode, PurposeDescription: grant.PurposeDescription, AccessMode: grant.AccessMode,
		ExpiresAt: grant.ExpiresAt, ConnectorKey: grant.ConnectorKey, Status: grant.Status(controldb.Now()), RevokedAt: grant.RevokedAt,
		SelectionPreset: grant.SelectionPreset, Retention: grant.Retention, PackageID: grant.PackageID, ClientUnverified: grant.ClientUnverified,
	}
	for _, terms := range grant.Streams {
		stream := api.GrantStream{Name: terms.Name, InstanceIDs: grant.ConnectionIDs, Fields: terms.Fields, TimeConstraint: terms.Time}
		if terms.ConnectionIDs != nil {
			stream.InstanceIDs = terms.ConnectionIDs
		}
		if terms.AllFields {
			stream.Fields = []string{api.Wildcard}
		}
		if terms.ByKey {
			stream.Resources = append([]string{}, keys[terms.Name]...)
		}
		out.Streams = append(out.Streams, stream)
	}
	return out
}
