package grants

import (
	"encoding/json"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// Issued is the grants that were issued together, and their one token.
type Issued struct {
	Grants  []api.Grant
	Token   string
	TokenID string
}

// Issue issues all the drafts or none; several make a package. They must have
// one client and one lifetime. first runs in the same transaction, and may refuse.
func (s *Service) Issue(c caller.Caller, drafts []Draft, first func(*controldb.Tx) error) (issued Issued, err error) {
	for i := range drafts {
		drafts[i].ID, err = controldb.Query(s.db, func(tx *controldb.Tx) (string, error) {
			return controldb.Grants.Unused(tx, func() string { return ids.Short("grt") }), nil
		})
		if err == nil {
			err = s.saveKeys(drafts[i].Grant, drafts[i].Keys)
		}
		if err != nil {
			return issued, err
		}
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		if err := first(tx); err != nil {
			return err
		}
		issuer, err := tx.IssuerFor(c)
		if err != nil {
			return err
		}
		for i := range drafts {
			drafts[i].Issuer = issuer
			drafts[i].startAt(tx.Now)
		}
		token := tokenFor(drafts)
		issued.Token = auth.Issue(tx, &token)
		issued.TokenID = token.ID
		for _, d := range drafts {
			d.TokenID, d.PackageID = token.ID, token.PackageID
			if err := s.insert(tx, c, d); err != nil {
				return err
			}
			issued.Grants = append(issued.Grants, describeToOwner(c, d.Grant, d.Keys))
		}
		return nil
	})
	if err != nil {
		return Issued{}, err
	}
	return issued, nil
}

func tokenFor(drafts []Draft) controldb.Token {
	d := drafts[0]
	token := controldb.Token{Holder: caller.Client, OrgID: d.OrgID, Name: d.ClientName, ClientID: d.ClientID, Issuer: d.Issuer, ExpiresAt: d.ExpiresAt}
	if len(drafts) == 1 {
		token.GrantID = d.ID
		return token
	}
	token.PackageID = ids.Short("gpk")
	for _, d := range drafts {
		token.GrantIDs = append(token.GrantIDs, d.ID)
	}
	return token
}

func (s *Service) insert(tx *controldb.Tx, c caller.Caller, d Draft) error {
	d.AsOf = map[string]uint64{}
	for _, id := range d.ConnectionIDs {
		conn, err := connections.Find(tx, c, id)
		if err != nil {
			return err
		}
		if d.AccessMode == api.AccessSingleUse {
			d.AsOf[id] = s.connections.Holdings(conn).Version
		}
	}
	tx.InsertGrant(d.Grant)
	controldb.Evidence.Put(tx, d.ID, d.Evidence)
	if !controldb.Declarations.Has(tx, d.Evidence.Declaration) {
		controldb.Declarations.Put(tx, d.Evidence.Declaration, declarationOf(d.source))
	}
	grantEvent(c, OpIssue, d.Grant).Append(tx)
	return nil
}

// declarationOf returns the part of a manifest that bears on grants.
func declarationOf(source *registry.Connector) json.RawMessage {
	text, _ := json.Marshal(connector.Manifest{ // it came from JSON
		Key: source.Key, URI: SourceID(source), Version: source.Version, DisplayName: source.DisplayName,
		Streams: source.Streams, Profiles: source.Profiles,
	})
	return text
}

func evidenceOf(tx *controldb.Tx, grantID string) *api.GrantEvidence {
	kept, ok := controldb.Evidence.Get(tx, grantID)
	if !ok {
		return nil
	}
	declaration, _ := controldb.Declarations.Get(tx, kept.Declaration)
	return &api.GrantEvidence{Revision: kept.Revision, RequestID: kept.RequestID, Claims: kept.Claims, Declaration: declaration}
}
