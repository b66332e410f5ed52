package grants

import (
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"pdpp/internal/core/auth"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Held returns the active grants of a client's token: one, or those of a package
// that are left. If there is none, it returns the refusal that the client gets.
func Held(tx *controldb.Tx, c caller.Caller) (held []controldb.Grant, err error) {
	for _, id := range heldIDs(tx, c) {
		var grant controldb.Grant
		if grant, err = Active(tx, id); err == nil {
			held = append(held, grant)
		}
	}
	if len(held) > 0 {
		return held, nil
	}
	return nil, err
}

func heldIDs(tx *controldb.Tx, c caller.Caller) []string {
	if c.PackageID != "" {
		if token, _ := controldb.Tokens.Get(tx, c.TokenID); len(token.GrantIDs) > 0 {
			return token.GrantIDs
		}
	}
	return []string{c.GrantID}
}

// Standing returns the refusal that a client gets if it has no grant left to read under.
func (s *Service) Standing(c caller.Caller) error {
	_, err := controldb.Query(s.db, func(tx *controldb.Tx) ([]controldb.Grant, error) { return Held(tx, c) })
	return err
}

// permitted is Permit for each grant that a client holds. It refuses only if all do.
func permitted(tx *controldb.Tx, c caller.Caller, sel Selection) (cut []controldb.Grant, err error) {
	held, err := Held(tx, c)
	for _, grant := range held {
		if grant, refusal := narrow(grant, sel); refusal == nil {
			cut = append(cut, grant)
		} else if err == nil || api.CodeOf(err) == api.CodeStreamNotGranted {
			err = refusal
		}
	}
	if len(cut) > 0 {
		return cut, nil
	}
	return nil, err
}

// NoteRead records that a client is being given something of a connection's
// stream, either of which may be empty, and returns the grant that allows it.
func NoteRead(tx *controldb.Tx, c caller.Caller, connectionID, stream string) (grantID string, err error) {
	cut, err := permitted(tx, c, Selection{ConnectionID: connectionID, Stream: stream})
	if err != nil && connectionID == "" {
		cut, err = Held(tx, c) // an empty answer gives nothing away
	}
	if err != nil {
		return "", err
	}
	if connectionID != "" {
		controldb.LastUses.Put(tx, controldb.Key(cut[0].ID, connectionID), tx.Now)
	}
	return cut[0].ID, nil
}

// lastRead returns when a grant last read a connection, or nil. For a grant from
// before that was noted, it looks in the audit log.
func lastRead(tx *controldb.Tx, grantID, connectionID string) *time.Time {
	if at := tx.LastUse(controldb.Key(grantID, connectionID)); at != nil || controldb.Evidence.Has(tx, grantID) {
		return at
	}
	for _, entry := range controldb.Audit.Via(tx, controldb.AuditTimelines, controldb.Range{Prefix: controldb.Key(grantID, ""), Reverse: true}) {
		event := gjson.ParseBytes(entry.Event)
		if event.Get("event_type").Str == "disclosure.served" && event.Get("data.connection_id").Str == connectionID {
			return new(event.Get("occurred_at").Time())
		}
	}
	return nil
}

// lastUse counts only reads for a grant whose token serves others too.
func lastUse(tx *controldb.Tx, grant controldb.Grant) (last *time.Time) {
	if grant.PackageID == "" {
		last = tx.LastUse(grant.TokenID)
	}
	for _, id := range grant.ConnectionIDs {
		if at := lastRead(tx, grant.ID, id); at != nil && (last == nil || at.After(*last)) {
			last = at
		}
	}
	return last
}

// Holdings returns the active grants of a client's token, as the client may see them.
func (s *Service) Holdings(c caller.Caller) (described []api.Grant, err error) {
	held, err := controldb.Query(s.db, func(tx *controldb.Tx) ([]controldb.Grant, error) { return Held(tx, c) })
	for _, grant := range held {
		described = append(described, describe(grant, s.anyKeys(grant)))
	}
	return described, err
}

// GiveUp ends one of a client's own grants, or with no id all of them.
func (s *Service) GiveUp(c caller.Caller, id string) error {
	return s.db.Urgent(func(tx *controldb.Tx) error {
		own := heldIDs(tx, c)
		if id != "" && id != c.PackageID {
			if !slices.Contains(own, id) {
				return api.Errorf(api.CodePermission, "A grant's token ends only its own grant.")
			}
			own = []string{id}
		}
		for _, id := range own {
			if err := s.RevokeIn(tx, c, id); err != nil {
				return err
			}
		}
		return nil
	})
}

// EndClient revokes a client's grants that c may see, and says whether it has
// any active ones there, and beyond.
func (s *Service) EndClient(tx *controldb.Tx, c caller.Caller, clientID string) (seen, elsewhere bool, err error) {
	ending, elsewhere := activeOfClient(tx, c, clientID)
	for _, id := range ending {
		if err := s.RevokeIn(tx, c, id); err != nil {
			return false, false, err
		}
	}
	return len(ending) > 0, elsewhere, nil
}

// activeOfClient returns a client's active grants that c may see, and whether it has others.
func activeOfClient(tx *controldb.Tx, c caller.Caller, clientID string) (ids []string, elsewhere bool) {
	for id, grant := range controldb.Grants.All(tx) {
		switch {
		case grant.ClientID != clientID || grant.Status(tx.Now) != api.GrantActive:
		case c.Sees(grant.OrgID, grant.ProjectID):
			ids = append(ids, id)
		default:
			elsewhere = true
		}
	}
	return ids, elsewhere
}

// endToken ends a revoked grant's token, unless another grant still needs it.
func endToken(tx *controldb.Tx, revoked controldb.Grant) {
	token, ok := controldb.Tokens.Get(tx, revoked.TokenID)
	needed := slices.ContainsFunc(token.GrantIDs, func(id string) bool {
		grant, ok := controldb.Grants.Get(tx, id)
		return ok && grant.RevokedAt == nil
	})
	if ok && !needed {
		auth.EndToken(tx, token)
	}
}
