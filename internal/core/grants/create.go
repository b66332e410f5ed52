package grants

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/connections"
	"pdpp/internal/core/registry"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const unstatedPurpose = "urn:pdpp:purpose:unstated"

// draft is a grant that has been checked and not issued.
type draft struct {
	controldb.Grant
	Keys     recordKeys
	Lifetime time.Duration
}

// revision stands for everything that the owner is asked to approve.
func (d draft) revision() string {
	text, _ := json.Marshal(d) // its times came from JSON
	return ids.Hash(string(text))[:32]
}

func (d *draft) startAt(now time.Time) {
	if d.IssuedAt = now; d.Lifetime > 0 {
		d.ExpiresAt = new(now.Add(d.Lifetime))
	}
}

// Preview says what Create would show the client, and changes nothing.
func (s *Service) Preview(ctx context.Context, c caller.Caller, req api.NewGrant) (api.GrantSummary, error) {
	d, err := s.plan(c, req)
	if err != nil {
		return api.GrantSummary{}, err
	}
	revision := d.revision()
	d.startAt(controldb.Now())
	summary, err := s.summarise(ctx, d.Grant, d.Keys)
	summary.Revision, summary.Grant.Status, summary.Grant.IssuedAt = revision, "", time.Time{}
	return summary, err
}

// Create issues a grant and its one token.
func (s *Service) Create(c caller.Caller, req api.NewGrant) (api.Grant, error) {
	d, err := s.plan(c, req)
	if err != nil {
		return api.Grant{}, err
	}
	if req.Revision != "" && req.Revision != d.revision() {
		return api.Grant{}, api.Errorf(api.CodeInvalidState, "The grant would differ from the one that was previewed, so none was issued.").Next("Preview it again.")
	}
	d.ClientID = ids.Short("cli")
	d.ID, err = controldb.Query(s.db, func(tx *controldb.Tx) (string, error) {
		return controldb.Grants.Unused(tx, func() string { return ids.Short("grt") }), nil
	})
	if err == nil {
		err = s.saveKeys(d.Grant, d.Keys)
	}
	if err != nil {
		return api.Grant{}, err
	}
	var secret string
	if err := s.db.Update(func(tx *controldb.Tx) (err error) {
		secret, err = s.issue(tx, c, &d)
		return err
	}); err != nil {
		return api.Grant{}, err
	}
	issued := describeToOwner(c, d.Grant, d.Keys)
	issued.Token = secret
	return issued, nil
}

func (s *Service) issue(tx *controldb.Tx, c caller.Caller, d *draft) (secret string, err error) {
	if d.Issuer, err = tx.IssuerFor(c); err != nil {
		return "", err
	}
	d.AsOf = map[string]uint64{}
	for _, id := range d.ConnectionIDs {
		conn, err := connections.Find(tx, c, id)
		if err != nil {
			return "", err
		}
		if d.AccessMode == api.AccessSingleUse {
			d.AsOf[id] = s.connections.Holdings(conn).Version
		}
	}
	d.startAt(tx.Now)
	token := controldb.Token{
		Holder: caller.Client, OrgID: d.OrgID, Name: d.ClientName, ClientID: d.ClientID,
		GrantID: d.ID, Issuer: d.Issuer, ExpiresAt: d.ExpiresAt,
	}
	secret = auth.Issue(tx, &token)
	d.TokenID = token.ID
	tx.InsertGrant(d.Grant)
	grantEvent(c, OpIssue, d.Grant).Append(tx)
	return secret, nil
}

func (s *Service) plan(c caller.Caller, req api.NewGrant) (d draft, err error) {
	if err := checkRequest(req); err != nil {
		return d, err
	}
	d.Lifetime = time.Duration(req.ExpiresInSeconds) * time.Second
	d.Grant = controldb.Grant{
		OrgID: c.OrgID, AccessMode: cmp.Or(req.AccessMode, api.AccessContinuous),
		PurposeCode: cmp.Or(req.PurposeCode, unstatedPurpose), PurposeDescription: strings.TrimSpace(req.PurposeDescription),
		ConnectionIDs: slices.Compact(slices.Sorted(slices.Values(req.ConnectionIDs))),
	}
	if d.ClientName, err = connections.CleanName("client_name", req.ClientName); err != nil {
		return d, err
	}
	if err := s.db.View(func(tx *controldb.Tx) error { return d.locate(tx, c) }); err != nil {
		return d, err
	}
	source, err := s.registry.Get(d.ConnectorKey)
	if err != nil {
		return d, err
	}
	d.SourceID, d.SourceVersion = sourceID(source), cmp.Or(source.Version, "0")
	d.Streams, d.Keys, err = resolveStreams(source, req.Streams)
	return d, err
}

func checkRequest(req api.NewGrant) error {
	switch {
	case len(req.ConnectionIDs) == 0 || len(req.ConnectionIDs) > MaxConnections:
		return api.Invalid("connection_ids", "A grant names 1 to %d connections.", MaxConnections)
	case req.AccessMode != "" && req.AccessMode != api.AccessContinuous && req.AccessMode != api.AccessSingleUse:
		return api.Invalid("access_mode", "The access mode must be %s or %s.", api.AccessContinuous, api.AccessSingleUse)
	case req.PurposeCode != "" && !absoluteURI(req.PurposeCode) || len(req.PurposeCode) > maxTextBytes:
		return api.Invalid("purpose_code", "The purpose code must be an absolute URI of at most %d bytes.", maxTextBytes)
	case len(req.PurposeDescription) > maxTextBytes:
		return api.Invalid("purpose_description", "The purpose may be at most %d bytes long.", maxTextBytes)
	case req.ExpiresInSeconds < 0 || req.ExpiresInSeconds > int64(auth.MaxLifetime/time.Second):
		return api.Invalid("expires_in", "The lifetime must be from one second to 100 years, or 0 for no expiry.")
	}
	return nil
}

// locate finds the connector and the project that the connections share.
func (d *draft) locate(tx *controldb.Tx, c caller.Caller) error {
	for i, id := range d.ConnectionIDs {
		conn, err := connections.Find(tx, c, id)
		switch {
		case err != nil:
			return err
		case i == 0:
			d.ConnectorKey, d.ProjectID = conn.ConnectorKey, conn.ProjectID
		case conn.ConnectorKey != d.ConnectorKey:
			return api.Invalid("connection_ids", "A grant covers one connector, and these connections are of %s and %s.", d.ConnectorKey, conn.ConnectorKey).
				Next("Make a grant for each.")
		case conn.ProjectID != d.ProjectID:
			d.ProjectID = ""
		}
	}
	return nil
}

func sourceID(source *registry.Connector) string {
	for _, id := range []string{source.URI, source.ID} {
		if absoluteURI(id) {
			return id
		}
	}
	return "urn:pdpp:connector:" + source.Key
}

func absoluteURI(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && parsed.IsAbs()
}
