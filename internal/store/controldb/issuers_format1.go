package controldb

import (
	"bytes"
	"encoding/json"
	"time"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const issuersTracedFact = "issuers_traced"

// IssuersUntraced reports whether there may be rows of format 1, which have no Issuer.
func (tx *Tx) IssuersUntraced() bool {
	if facts.Has(tx, issuersTracedFact) {
		return false
	}
	for _, token := range Tokens.All(tx) {
		if token.Issuer == (Issuer{}) || token.FormerIssuedBy != "" {
			return true
		}
	}
	for _, sub := range Subscriptions.All(tx) {
		if sub.Issuer == (Issuer{}) {
			return true
		}
	}
	return false
}

// MarkIssuersTraced keeps later starts from looking again.
func (tx *Tx) MarkIssuersTraced() { facts.Put(tx, issuersTracedFact, "yes") }

// TraceIssuers gives the rows of format 1 their Issuer, as far as those rows and
// the audit log can tell. It may be called again.
func (tx *Tx) TraceIssuers() {
	past := readPast(tx)
	fill := func(issuer *Issuer, found Issuer) bool {
		if *issuer != (Issuer{}) {
			return false
		}
		*issuer = found
		return true
	}
	amend(tx, Tokens, func(row *Token) bool {
		return row.Holder == caller.Agent && fill(&row.Issuer, past.person(row.FormerIssuedBy))
	})
	for _, token := range Tokens.All(tx) {
		if token.Holder == caller.Agent {
			past.bearers[token.ClientID] = append(past.bearers[token.ClientID], token)
		}
	}
	amend(tx, Devices, func(row *Device) bool {
		return fill(&row.Issuer, past.actor(past.enrolledBy[row.ID], row.OrgID, row.CreatedAt))
	})
	amend(tx, Tokens, func(row *Token) bool {
		if device, ok := Devices.Get(tx, row.DeviceID); ok {
			return fill(&row.Issuer, device.Issuer)
		}
		return row.Holder == caller.Client && fill(&row.Issuer, past.actor(row.FormerIssuedBy, row.OrgID, row.CreatedAt))
	})
	amend(tx, Grants, func(row *Grant) bool {
		token, _ := Tokens.Get(tx, row.TokenID)
		return fill(&row.Issuer, token.Issuer)
	})
	amend(tx, Subscriptions, func(row *Subscription) bool {
		if token, ok := Tokens.Get(tx, row.Holder.TokenID); ok {
			return fill(&row.Issuer, token.handsDown())
		}
		return fill(&row.Issuer, past.person(row.Holder.ID))
	})
}

// past is what format 1 knew of who did what.
type past struct {
	tx *Tx
	// removed holds addresses by member, and enrolledBy actors by device.
	removed, enrolledBy map[string]string
	// bearers is keyed by client.
	bearers map[string][]Token
}

func readPast(tx *Tx) past {
	p := past{tx: tx, removed: map[string]string{}, enrolledBy: map[string]string{}, bearers: map[string][]Token{}}
	bucket := tx.bolt.Bucket([]byte(Audit))
	if bucket == nil {
		return p
	}
	// Most of a long log is runs, which are not worth decoding. A damaged event tells nothing.
	_ = tx.file.Each(bucket, nil, func(_, raw []byte) bool {
		var entry struct{ Event api.AuditEvent }
		if !bytes.Contains(raw, []byte(`"member.removed"`)) && !bytes.Contains(raw, []byte(`"device.enrolled"`)) || json.Unmarshal(raw, &entry) != nil {
			return true
		}
		switch event := entry.Event; {
		case event.Status != "succeeded":
		case event.EventType == "member.removed":
			p.removed[event.ObjectID] = event.Data.DisplayName
		case event.EventType == "device.enrolled":
			p.enrolledBy[event.ObjectID] = event.ActorID
		}
		return true
	})
	return p
}

func (p past) person(id string) Issuer {
	if id == caller.HostID {
		return Issuer{MemberID: id}
	}
	if member, ok := Members.Get(p.tx, id); ok {
		return Issuer{MemberID: id, Email: member.Email}
	}
	if email, ok := p.removed[id]; ok {
		return Issuer{MemberID: id, Email: email, Removed: true}
	}
	return Issuer{}
}

// actor takes a person's id or a bearer's client id. A client can hold several
// bearers at once, and then only what they have in common is known.
func (p past) actor(id, orgID string, at time.Time) Issuer {
	issuer, candidates := p.person(id), 0
	for _, token := range p.bearers[id] {
		over := token.RevokedAt != nil && token.RevokedAt.Before(at) || token.ExpiresAt != nil && token.ExpiresAt.Before(at)
		if token.OrgID != orgID || token.CreatedAt.After(at) || over {
			continue
		}
		if candidates++; candidates == 1 {
			issuer = token.handsDown()
		} else {
			issuer.TokenID = ""
			if issuer != token.Issuer {
				return Issuer{}
			}
		}
	}
	return issuer
}
