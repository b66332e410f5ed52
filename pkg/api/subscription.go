package api

import "time"

// SubscriptionStatus says whether a subscription's events are being sent.
type SubscriptionStatus string

// The statuses of a subscription.
const (
	SubscriptionPending  SubscriptionStatus = "pending_verification"
	SubscriptionActive   SubscriptionStatus = "active"
	SubscriptionDisabled SubscriptionStatus = "disabled"
	// SubscriptionFailed means that the daemon gave up on the callback.
	SubscriptionFailed SubscriptionStatus = "disabled_failure"
	// SubscriptionRevoked means that the token or grant behind it has ended. It is final.
	SubscriptionRevoked SubscriptionStatus = "disabled_revoked"
)

// NewSubscription asks for events to be sent to a URL.
type NewSubscription struct {
	CallbackURL string              `json:"callback_url"`
	Filters     SubscriptionFilters `json:"filters,omitzero"`
}

// SubscriptionFilters narrows the pdpp.records.changed events of a subscription.
type SubscriptionFilters struct {
	Streams []string `json:"streams,omitempty"`
}

// Subscription sends signed events to a callback.
type Subscription struct {
	Object         string `json:"object"`
	SubscriptionID string `json:"subscription_id"`
	// AuthorityKind is "trusted_owner_agent", "client_grant" or "owner_session".
	AuthorityKind  string             `json:"authority_kind"`
	ClientID       *string            `json:"client_id"`
	GrantID        *string            `json:"grant_id"`
	ProjectID      string             `json:"project_id,omitempty"`
	CallbackURL    string             `json:"callback_url"`
	Scope          SubscriptionScope  `json:"scope"`
	Status         SubscriptionStatus `json:"status"`
	DisabledReason *string            `json:"disabled_reason"`
	CreatedAt      time.Time          `json:"created_at"`
	UpdatedAt      time.Time          `json:"updated_at"`
	// QueuedCount is how many events wait to be delivered.
	QueuedCount   int              `json:"queued_count"`
	LastAttempt   *DeliveryAttempt `json:"last_attempt"`
	NextAttemptAt *time.Time       `json:"next_attempt_at"`
	// Issuer is shown to owners, and never to a grant's client.
	Issuer *Issuer `json:"issuer,omitempty"`
	// Secret signs the events. Only the answer that creates it has it.
	Secret string `json:"secret,omitempty"`
}

// SubscriptionScope is what a subscription may hear of, and what it asked for.
type SubscriptionScope struct {
	// Streams is the grant's, or "*" alone for an owner.
	Streams []SubscriptionStream `json:"streams"`
	Filters SubscriptionFilters  `json:"filters"`
}

// SubscriptionStream names one stream of a SubscriptionScope.
type SubscriptionStream struct {
	Name string `json:"name"`
}

// DeliveryAttempt is one request to a callback.
type DeliveryAttempt struct {
	EventID     string    `json:"event_id"`
	EventType   EventType `json:"event_type"`
	AttemptedAt time.Time `json:"attempted_at"`
	// Outcome is "delivered", or a code for what went wrong.
	Outcome    string `json:"outcome"`
	HTTPStatus int    `json:"http_status,omitempty"`
}

// SubscriptionChange enables or disables a subscription, or replaces its secret.
type SubscriptionChange struct {
	Enabled      *bool `json:"enabled,omitempty"`
	RotateSecret bool  `json:"rotate_secret,omitempty"`
}

// SubscriptionChanged answers a SubscriptionChange.
type SubscriptionChanged struct {
	Subscription Subscription `json:"subscription"`
	Secret       string       `json:"secret,omitempty"`
}

// TestEventQueued answers a request for a test event.
type TestEventQueued struct {
	EventID string `json:"event_id"`
}

// EventType is the type of an Event.
type EventType string

// The types of event.
const (
	EventVerify                EventType = "pdpp.subscription.verify"
	EventTest                  EventType = "pdpp.subscription.test"
	EventRecordsChanged        EventType = "pdpp.records.changed"
	EventConnectionRevoked     EventType = "pdpp.connection.revoked"
	EventConnectionReactivated EventType = "pdpp.connection.reactivated"
	EventConnectionDeleted     EventType = "pdpp.connection.deleted"
	EventGrantRevoked          EventType = "pdpp.grant.revoked"
)

// Event is the CloudEvent that a callback receives. It never holds record content.
type Event struct {
	SpecVersion string    `json:"specversion"`
	PDPPVersion string    `json:"pdppversion"`
	ID          string    `json:"id"`
	Type        EventType `json:"type"`
	Source      string    `json:"source"`
	Time        time.Time `json:"time"`
	Data        EventData `json:"data"`
}

// EventData is the detail of an Event.
type EventData struct {
	SubscriptionID string `json:"subscription_id"`
	// Challenge is what the callback must echo to EventVerify.
	Challenge string `json:"challenge,omitempty"`
	GrantID   string `json:"grant_id,omitempty"`
	// ConnectorID is left out for a grant.
	ConnectorID  string `json:"connector_id,omitempty"`
	ConnectionID string `json:"connection_id,omitempty"`
	Stream       string `json:"stream,omitempty"`
	// ChangesSince, passed as changes_since to a read, returns the changes.
	ChangesSince    string `json:"changes_since,omitempty"`
	ChangeCountHint int64  `json:"change_count_hint,omitempty"`
}

// EventCapability describes event subscriptions in the daemon's metadata.
type EventCapability struct {
	Supported  bool          `json:"supported"`
	Endpoint   string        `json:"endpoint"`
	EventTypes []EventType   `json:"event_types"`
	Signing    EventSigning  `json:"signing"`
	Delivery   EventDelivery `json:"delivery"`
}

// EventSigning says how events are signed.
type EventSigning struct {
	Profile   string `json:"profile"`
	Algorithm string `json:"algorithm"`
}

// EventDelivery says how events are sent and retried.
type EventDelivery struct {
	ContentType          string `json:"content_type"`
	AtLeastOnce          bool   `json:"at_least_once"`
	TimeoutSeconds       int    `json:"timeout_seconds"`
	MaxAttempts          int    `json:"max_attempts"`
	RetryScheduleSeconds []int  `json:"retry_schedule_seconds"`
}
