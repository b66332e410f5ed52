package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

func (c *Client) subscriptionPath(segments ...string) string {
	return c.prefix() + route(append([]string{"event-subscriptions"}, segments...)...)
}

// CreateSubscription asks for events at a URL. The answer holds the signing secret.
func (c *Client) CreateSubscription(ctx context.Context, req api.NewSubscription) (api.Subscription, error) {
	return post[api.Subscription](ctx, c, c.subscriptionPath(), req)
}

// Subscriptions lists the caller's subscriptions; for an admin's session, the org's.
func (c *Client) Subscriptions(ctx context.Context, page api.Page) (api.List[api.Subscription], error) {
	return get[api.List[api.Subscription]](ctx, c, c.subscriptionPath(), page)
}

// Subscription returns one subscription.
func (c *Client) Subscription(ctx context.Context, id string) (api.Subscription, error) {
	return get[api.Subscription](ctx, c, c.subscriptionPath(id), nil)
}

// UpdateSubscription enables or disables a subscription, or replaces its secret.
func (c *Client) UpdateSubscription(ctx context.Context, id string, change api.SubscriptionChange) (api.SubscriptionChanged, error) {
	return call[api.SubscriptionChanged](ctx, c, request{method: http.MethodPatch, path: c.subscriptionPath(id), body: change})
}

// SendTestEvent queues a pdpp.subscription.test event.
func (c *Client) SendTestEvent(ctx context.Context, id string) (api.TestEventQueued, error) {
	return post[api.TestEventQueued](ctx, c, c.subscriptionPath(id, "test-event"), nil)
}

// DeleteSubscription removes a subscription and the events that wait for it.
func (c *Client) DeleteSubscription(ctx context.Context, id string) error {
	return remove(ctx, c, c.subscriptionPath(id))
}
