package grants

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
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

// Draft is a grant that has been checked and not issued.
type Draft struct {
	controldb.Grant
	Keys     recordKeys
	Lifetime time.Duration
	// Evidence is kept with the grant. Its Declaration stands for the manifest.
	Evidence controldb.GrantEvidence

	source *registry.Connector
}

// revision stands for everything that the owner is asked to approve.
func (d Draft) revision() string {
	text, _ := json.Marshal(d) // its times came from JSON
	return ids.Hash(string(text))[:32]
}

func (d *Draft) startAt(now time.Time) {
	d.IssuedAt = now
	if d.Lifetime > 0 {
		d.ExpiresAt = new(now.Add(d.Lifetime))
	}
}

// Preview says what Create would show the client, and changes nothing.
func (s *Service) Preview(ctx context.Context, c caller.Caller, req api.NewGrant) (api.GrantSummary, error) {
	d, err := s.Plan(c, req, nil)
	if err != nil {
		return api.GrantSummary{}, err
	}
	summary, err := s.Foresee(ctx, d, nil)
	summary.Revision = d.revision()
	return summary, err
}

// Create issues a grant and its one token, to a client that the owner names.
func (s *Service) Create(c caller.Caller, req api.NewGrant) (api.Grant, error) {
	d, err := s.Plan(c, req, nil)
	if err == nil {
		err = RequireConsent(d.PurposeCode, req.AITrainingConsented)
	}
	if err != nil {
		return api.Grant{}, err
	}
	revision := d.revision()
	if req.Revision != "" && req.Revision != revision {
		return api.Grant{}, api.Errorf(api.CodeInvalidState, "The grant would differ from the one that was previewed, so none was issued.").Next("Preview it again.")
	}
	if len(d.Keys) == 0 { // a hash would confirm a guess at a key, even after a delete
		d.Evidence.Revision = revision
	}
	d.ClientID = ids.Short("cli")
	issued, err := s.Issue(c, []Draft{d}, func(tx *controldb.Tx) error {
		auth.AddClient(tx, d.ClientID, d.ClientName)
		return nil
	})
	if err != nil {
		return api.Grant{}, err
	}
	issued.Grants[0].Token = issued.Token
	return issued.Grants[0], nil
}

// RequireConsent refuses training on the data unless the owner has said yes to just that.
func RequireConsent(purposeCode string, consented bool) error {
	if purposeCode != api.PurposeAITraining || consented {
		return nil
	}
	return api.Invalid("ai_training_consented", "Training an AI model on this data takes a consent of its own, so nothing was granted.")
}

// Plan checks a request against source, or with nil against today's manifest.
func (s *Service) Plan(c caller.Caller, req api.NewGrant, source *registry.Connector) (d Draft, err error) {
	if err := checkRequest(req); err != nil {
		return d, err
	}
	d.Lifetime = time.Duration(req.ExpiresInSeconds) * time.Second
	d.Grant = controldb.Grant{
		OrgID: c.OrgID, AccessMode: cmp.Or(req.AccessMode, api.AccessContinuous),
		PurposeCode: cmp.Or(req.PurposeCode, api.PurposeUnstated), PurposeDescription: strings.TrimSpace(req.PurposeDescription),
		ConnectionIDs: slices.Compact(slices.Sorted(slices.Values(req.ConnectionIDs))),
	}
	if d.ClientName, err = connections.CleanName("client_name", req.ClientName); err != nil {
		return d, err
	}
	if err := s.db.View(func(tx *controldb.Tx) error { return d.locate(tx, c) }); err != nil {
		return d, err
	}
	if source == nil {
		if source, err = s.registry.Get(d.ConnectorKey); err != nil {
			return d, err
		}
	}
	d.source, d.SourceID, d.SourceVersion = source, SourceID(source), cmp.Or(source.Version, "0")
	d.Evidence.Declaration = ids.Hash(string(declarationOf(source)))
	d.Streams, d.Keys, err = resolveStreams(source, req.Streams)
	return d, err
}

func checkRequest(req api.NewGrant) error {
	switch {
	case len(req.ConnectionIDs) == 0 || len(req.ConnectionIDs) > MaxConnections:
		return api.Invalid("connection_ids", "A grant names 1 to %d connections.", MaxConnections)
	case req.AccessMode != "" && req.AccessMode != api.AccessContinuous && req.AccessMode != api.AccessSingleUse:
		return api.Invalid("access_mode", "The access mode must be %s or %s.", api.AccessContinuous, api.AccessSingleUse)
	case req.PurposeCode != "" && !AbsoluteURI(req.PurposeCode) || len(req.PurposeCode) > maxTextBytes:
		return api.Invalid("purpose_code", "The purpose code must be an absolute URI of at most %d bytes.", maxTextBytes)
	case len(req.PurposeDescription) > maxTextBytes:
		return api.Invalid("purpose_description", "The purpose may be at most %d bytes long.", maxTextBytes)
	case req.ExpiresInSeconds < 0 || req.ExpiresInSeconds > int64(auth.MaxLifetime/time.Second):
		return api.Invalid("expires_in", "The lifetime must be from one second to 100 years, or 0 for no expiry.")
	}
	return nil
}

// locate finds the connector and the project that the connections share.
func (d *Draft) locate(tx *controldb.Tx, c caller.Caller) error {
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

// SourceID returns the URI by which grants and requests name a connector.
func SourceID(source *registry.Connector) string {
	for _, id := range []string{source.URI, source.ID} {
		if AbsoluteURI(id) {
			return id
		}
	}
	return "urn:pdpp:connector:" + source.Key
}

// AbsoluteURI reports whether text is a URI with a scheme.
func AbsoluteURI(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && parsed.IsAbs()
}

// Absorb adds another connection's draft of the same request to d, unless they
// differ in the terms of a stream that both have.
func (d *Draft) Absorb(other Draft) bool {
	merged := slices.Clone(d.Streams)
	for i := range merged {
		if merged[i].ConnectionIDs == nil {
			merged[i].ConnectionIDs = d.ConnectionIDs
		}
	}
	for _, terms := range other.Streams {
		i := slices.IndexFunc(merged, func(own controldb.GrantStream) bool { return own.Name == terms.Name })
		if i < 0 {
			i, merged = len(merged), append(merged, terms)
		}
		if !slices.Equal(merged[i].Fields, terms.Fields) || !sameTimes(merged[i].Time, terms.Time) || !sameRange(merged[i].Days, terms.Days) {
			return false
		}
		merged[i].ConnectionIDs = slices.Concat(merged[i].ConnectionIDs, other.ConnectionIDs)
	}
	d.Streams, d.ConnectionIDs = merged, slices.Concat(d.ConnectionIDs, other.ConnectionIDs)
	maps.Copy(d.Keys, other.Keys)
	if d.ProjectID != other.ProjectID {
		d.ProjectID = ""
	}
	return true
}

func sameTimes(a, b *api.TimeConstraint) bool {
	if a == nil || b == nil {
		return a == b
	}
	return sameRange(a.TimeRange, b.TimeRange)
}
