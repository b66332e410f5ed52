package httpapi

import (
	"net/http"

	"pdpp/internal/core/events"
	"pdpp/pkg/api"
)

const (
	subscriptionsPath = "event-subscriptions"
	subscriptionPath  = subscriptionsPath + "/{subscription_id}"
)

// SubscriptionRoutes has events sent to owners and to the holders of grants.
func SubscriptionRoutes(subs *events.Service) []Route {
	routes := []Route{{
		Name: "manage_event_subscriptions", Method: http.MethodGet, Path: subscriptionsPath,
		Summary: "List your event subscriptions. The event_subscription actions make, change, test and delete them.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Subscription], error) { return subs.List(r.Caller, page) }),
	}, {
		Name: "create_event_subscription", Method: http.MethodPost, Path: subscriptionsPath, Status: http.StatusCreated, Audit: events.OpCreate,
		Summary: "Have signed events sent to a callback_url, once it has echoed a challenge. Only this answer holds the secret.",
		Handler: JSON(func(r *Request, req api.NewSubscription) (api.Subscription, error) { return subs.Create(r.Caller, req) }),
	}, {
		Name: "get_event_subscription", Method: http.MethodGet, Path: subscriptionPath,
		Summary: "Show one subscription, and how its last delivery went.",
		Handler: JSON(func(r *Request, _ None) (api.Subscription, error) {
			return subs.Get(r.Caller, r.Param("subscription_id"))
		}),
	}, {
		Name: "update_event_subscription", Method: http.MethodPatch, Path: subscriptionPath, Audit: events.OpUpdate,
		Summary: "Enable or disable a subscription, or replace its secret. Enabling retries at once whatever has failed.",
		Handler: JSON(func(r *Request, change api.SubscriptionChange) (api.SubscriptionChanged, error) {
			return subs.Update(r.Caller, r.Param("subscription_id"), change)
		}),
	}, {
		Name: "test_event_subscription", Method: http.MethodPost, Path: subscriptionPath + "/test-event", Status: http.StatusAccepted, Audit: events.OpTest,
		Summary: "Send a test event to a subscription's callback.",
		Handler: JSON(func(r *Request, _ None) (api.TestEventQueued, error) {
			return subs.Test(r.Caller, r.Param("subscription_id"))
		}),
	}, {
		Name: "delete_event_subscription", Method: http.MethodDelete, Path: subscriptionPath, Status: http.StatusNoContent, Audit: events.OpDelete,
		Summary: "Remove a subscription and the events that wait for it.",
		Handler: JSON(func(r *Request, _ None) (None, error) {
			return None{}, subs.Delete(r.Caller, r.Param("subscription_id"))
		}),
	}}
	for i := range routes {
		routes[i].Surface, routes[i].Allow = Shared, OwnerKeys|GrantToken
	}
	return routes
}
