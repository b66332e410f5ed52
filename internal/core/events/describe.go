package events

import (
	"iter"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// Get returns a subscription that c may see.
func (s *Service) Get(c caller.Caller, id string) (api.Subscription, error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.Subscription, error) {
		sub, err := find(tx, c, id)
		if err != nil {
			return api.Subscription{}, err
		}
		return s.describe(tx, c, sub), nil
	})
}

// List returns the subscriptions that c may see, oldest first.
func (s *Service) List(c caller.Caller, page api.Page) (api.List[api.Subscription], error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.List[api.Subscription], error) {
		rows, next, err := controldb.Page(page, 0,
			func(after string) iter.Seq2[string, controldb.Subscription] {
				return tx.OrgSubscriptions(c.OrgID, after)
			},
			func(sub controldb.Subscription) bool { return sees(c, sub) })
		described := make([]api.Subscription, len(rows))
		for i, row := range rows {
			described[i] = s.describe(tx, c, standing(tx, row))
		}
		return api.NewList(described, next), err
	})
}

var authorityKinds = map[caller.Kind]string{caller.Agent: "trusted_owner_agent", caller.Client: "client_grant", caller.Session: "owner_session"}

func (s *Service) describe(tx *controldb.Tx, viewer caller.Caller, sub controldb.Subscription) api.Subscription {
	to, _ := s.endpoint(sub) // with another key there is no URL to show, and last_attempt says why
	out := api.Subscription{
		Object: "event_subscription", SubscriptionID: sub.ID, AuthorityKind: authorityKinds[sub.Holder.Kind],
		ProjectID: sub.Holder.ProjectID, CallbackURL: to.URL, Status: statusOf(sub),
		Scope:     api.SubscriptionScope{Streams: audibleStreams(tx, sub.Holder), Filters: api.SubscriptionFilters{Streams: sub.Streams}},
		CreatedAt: sub.CreatedAt, UpdatedAt: sub.UpdatedAt, LastAttempt: sub.LastAttempt, Issuer: sub.Issuer.Describe(viewer),
	}
	if sub.Holder.ClientID != "" {
		out.ClientID = &sub.Holder.ClientID
	}
	if sub.Holder.GrantID != "" {
		out.GrantID = &sub.Holder.GrantID
	}
	if sub.StopReason != "" {
		out.DisabledReason = &sub.StopReason
	}
	for _, d := range tx.Deliveries(sub.ID) {
		if sub.Stopped != api.SubscriptionRevoked || mayLeave(sub, d) {
			out.QueuedCount++
		}
	}
	if _, at, ok := nextDelivery(tx, sub, round{now: s.clock.Now()}); ok {
		out.NextAttemptAt = new(wallclock.Later(at, s.clock.Now()))
	}
	return out
}

func audibleStreams(tx *controldb.Tx, holder caller.Caller) []api.SubscriptionStream {
	if holder.Kind != caller.Client {
		return []api.SubscriptionStream{{Name: api.Wildcard}}
	}
	streams := []api.SubscriptionStream{}
	grant, _ := grants.Active(tx, holder.GrantID) // one that has ended has none
	for _, terms := range grant.Streams {
		streams = append(streams, api.SubscriptionStream{Name: terms.Name})
	}
	return streams
}

// Capability describes subscriptions for the metadata of a daemon at origin.
func Capability(origin string) api.EventCapability {
	delivery := api.EventDelivery{ContentType: contentType, AtLeastOnce: true, TimeoutSeconds: int(sendTimeout.Seconds()), MaxAttempts: len(retryWaits) + 1}
	for _, wait := range retryWaits {
		delivery.RetryScheduleSeconds = append(delivery.RetryScheduleSeconds, int(wait.Seconds()))
	}
	return api.EventCapability{
		Supported: true, Endpoint: origin + "/v1/event-subscriptions", Delivery: delivery,
		Signing: api.EventSigning{Profile: "standard-webhooks", Algorithm: "HMAC-SHA256"},
		EventTypes: []api.EventType{
			api.EventVerify, api.EventTest, api.EventRecordsChanged,
			api.EventConnectionRevoked, api.EventConnectionReactivated, api.EventConnectionDeleted, api.EventGrantRevoked,
		},
	}
}
