package events

import (
	"pdpp/internal/base/ids"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// holds reports whether c made the subscription. Client ids can be shared, so
// for a bearer it is the token that counts.
func holds(c caller.Caller, sub controldb.Subscription) bool {
	h := sub.Holder
	return h.Kind == c.Kind && h.OrgID == c.OrgID && h.ID == c.ID && h.TokenID == c.TokenID
}

// sees also lets an org's admins find out who is listening, and stop them.
func sees(c caller.Caller, sub controldb.Subscription) bool {
	return holds(c, sub) || c.Kind == caller.Session && c.Role.AtLeast(caller.Admin) && c.OrgID == sub.Holder.OrgID
}

func find(tx *controldb.Tx, c caller.Caller, id string) (controldb.Subscription, error) {
	sub, ok := controldb.Subscriptions.Get(tx, id)
	if !ok || !sees(c, sub) {
		return controldb.Subscription{}, api.Errorf(api.CodeNotFound, "There is no subscription %s.", ids.Mention(id)).Next("pdppctl subscriptions list")
	}
	return standing(tx, sub), nil
}

// standing returns the row as revoked if its holder's authority has lapsed,
// whether or not that has been stored yet. Asking here, before each delivery,
// means that no way of ending a token needs to know about subscriptions.
func standing(tx *controldb.Tx, sub controldb.Subscription) controldb.Subscription {
	if sub.Stopped != api.SubscriptionRevoked {
		if reason := lapse(tx, sub.Holder); reason != "" {
			sub.Stopped, sub.StopReason = api.SubscriptionRevoked, reason
		}
	}
	return sub
}

// Live reports whether a subscription can still deliver, now or once it is enabled.
func Live(tx *controldb.Tx, sub controldb.Subscription) bool {
	return standing(tx, sub).Stopped != api.SubscriptionRevoked
}

func lapse(tx *controldb.Tx, holder caller.Caller) (reason string) {
	if holder.Kind == caller.Session {
		if controldb.Orgs.Has(tx, holder.OrgID) && (holder.Host || controldb.Members.Has(tx, holder.ID)) {
			return ""
		}
		return "member_removed"
	}
	if holder.Kind == caller.Client {
		if _, err := grants.Active(tx, holder.GrantID); err != nil {
			return string(api.CodeOf(err))
		}
	}
	if !auth.TokenLive(tx, holder.TokenID) {
		return "token_ended"
	}
	return ""
}

// retire stores that a subscription has ended for good, and drops what waited for it.
func retire(tx *controldb.Tx, sub controldb.Subscription, reason string) {
	tx.ClearQueues(sub.ID)
	stop(tx, &sub, api.SubscriptionRevoked, reason)
	controldb.Subscriptions.Put(tx, sub.ID, sub)
}

func stop(tx *controldb.Tx, sub *controldb.Subscription, status api.SubscriptionStatus, reason string) {
	sub.Stopped, sub.StopReason, sub.UpdatedAt = status, reason, tx.Now
	record(tx, system(*sub), opStopped, *sub, reason)
}

// GrantRevoked leaves a grant's working subscriptions one last event, which says so.
func (s *Service) GrantRevoked(tx *controldb.Tx, grant controldb.Grant) error {
	var ended []controldb.Subscription
	for _, sub := range tx.OrgSubscriptions(grant.OrgID, "") {
		if sub.Holder.GrantID == grant.ID && sub.Stopped != api.SubscriptionRevoked {
			ended = append(ended, sub)
		}
	}
	for _, sub := range ended {
		retire(tx, sub, string(api.CodeGrantRevoked))
		if statusOf(sub) == api.SubscriptionActive {
			s.queueOwn(tx, sub, api.EventGrantRevoked, api.EventData{GrantID: grant.ID})
		}
	}
	return nil
}

func statusOf(sub controldb.Subscription) api.SubscriptionStatus {
	switch {
	case sub.Stopped != "":
		return sub.Stopped
	case sub.Verified:
		return api.SubscriptionActive
	}
	return api.SubscriptionPending
}

// mayLeave reports whether the subscription's state lets a delivery be sent.
func mayLeave(sub controldb.Subscription, d controldb.Delivery) bool {
	switch statusOf(sub) {
	case api.SubscriptionActive:
		return true
	case api.SubscriptionPending:
		return d.Queue() == controldb.OwnQueue
	case api.SubscriptionRevoked:
		return d.Type == api.EventGrantRevoked
	}
	return false
}
