package controldb

import (
	"iter"
	"time"

	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

// Subscription is an event subscription's row.
type Subscription struct {
	ID  string `json:"id"`
	Seq uint64 `json:"seq"`
	// Holder is whoever made it. It hears what they may see, for as long as they may.
	Holder caller.Caller `json:"holder"`
	Issuer Issuer        `json:"issuer,omitzero"`
	// Sealed holds the signing secret and the callback URL, which may hold another.
	Sealed  string   `json:"sealed"`
	Streams []string `json:"streams,omitempty"`
	// AfterNotice is the last notice from before it was made.
	AfterNotice uint64 `json:"after_notice"`
	// Verified means that the callback has echoed a challenge.
	Verified bool `json:"verified,omitempty"`
	// Stopped is one of the disabled statuses, or empty.
	Stopped     api.SubscriptionStatus `json:"stopped,omitempty"`
	StopReason  string                 `json:"stop_reason,omitempty"`
	LastAttempt *api.DeliveryAttempt   `json:"last_attempt,omitempty"`
	CreatedAt   time.Time              `json:"created_at"`
	UpdatedAt   time.Time              `json:"updated_at"`
}

// Notice is something that happened to a connection, not yet sorted into the
// queues of those who may hear of it.
type Notice struct {
	Seq          uint64        `json:"seq"`
	Type         api.EventType `json:"type"`
	Time         time.Time     `json:"time"`
	OrgID        string        `json:"org_id"`
	ProjectID    string        `json:"project_id"`
	ConnectionID string        `json:"connection_id"`
	ConnectorKey string        `json:"connector_key"`
	// Stream changed Count times between the versions After and UpTo of the store.
	Stream string `json:"stream,omitempty"`
	After  uint64 `json:"after,omitempty"`
	UpTo   uint64 `json:"up_to,omitempty"`
	Count  int64  `json:"count,omitempty"`
}

// Key is the notice's key in Notices.
func (n Notice) Key() string { return Key(n.ConnectionID, SeqKey(n.Seq)) }

// Delivery is an event that waits to reach one subscription's callback.
type Delivery struct {
	Seq     uint64        `json:"seq"`
	EventID string        `json:"event_id"`
	Type    api.EventType `json:"type"`
	Time    time.Time     `json:"time"`
	Data    api.EventData `json:"data"`
	// UpTo is the version of the store at the last change that it reports.
	UpTo     uint64 `json:"up_to,omitempty"`
	Attempts int    `json:"attempts,omitempty"`
	// RetryAt is zero until an attempt has failed.
	RetryAt time.Time `json:"retry_at,omitzero"`
}

// Queue is one of a subscription's two queues.
type Queue string

const (
	// OwnQueue holds the events about the subscription itself.
	OwnQueue Queue = "own"
	// ConnectionQueue holds those about connections.
	ConnectionQueue Queue = "connections"
)

// Queue returns the queue that the delivery waits in.
func (d Delivery) Queue() Queue {
	if d.Data.ConnectionID == "" {
		return OwnQueue
	}
	return ConnectionQueue
}

// Position orders a queue: what has not been tried, oldest first, and then the retries.
func (d Delivery) Position() string {
	return Key(SeqKey(uint64(max(d.RetryAt.UnixMilli(), 0))), SeqKey(d.Seq))
}

func (d Delivery) key() string { return Key(d.Data.SubscriptionID, string(d.Queue()), d.Position()) }

// topic has room for one waiting delivery: one per stream, and one about the
// connection itself. That bounds a queue however long its callback is away.
func (d Delivery) topic() string {
	return Key(d.Data.ConnectionID, d.Data.SubscriptionID, d.Data.Stream)
}

const (
	// Subscriptions is keyed by id. Add and remove rows with InsertSubscription
	// and RemoveSubscription.
	Subscriptions      Table[Subscription] = "subscriptions"
	subscriptionsByOrg Table[string]       = "subscriptions_by_org"
	// Notices is keyed by Notice.Key.
	Notices           Table[Notice]   = "event_notices"
	deliveries        Table[Delivery] = "event_deliveries"
	deliveriesByTopic Table[string]   = "event_deliveries_by_topic"
)

// InsertSubscription adds a row, giving it its Seq.
func (tx *Tx) InsertSubscription(s *Subscription) {
	s.Seq, s.AfterNotice = Subscriptions.NextSeq(tx), Notices.LastSeq(tx)
	Subscriptions.Put(tx, s.ID, *s)
	subscriptionsByOrg.Put(tx, Key(s.Holder.OrgID, SeqKey(s.Seq)), s.ID)
}

// RemoveSubscription removes a row and its deliveries.
func (tx *Tx) RemoveSubscription(s Subscription) {
	tx.ClearQueues(s.ID)
	Subscriptions.Delete(tx, s.ID)
	subscriptionsByOrg.Delete(tx, Key(s.Holder.OrgID, SeqKey(s.Seq)))
}

// OrgSubscriptions yields an org's subscriptions, oldest first.
func (tx *Tx) OrgSubscriptions(orgID, after string) iter.Seq2[string, Subscription] {
	return Subscriptions.Via(tx, subscriptionsByOrg, Range{Prefix: Key(orgID, ""), After: after})
}

// HasSubscriptions reports whether an org has any, without reading one.
func (tx *Tx) HasSubscriptions(orgID string) bool {
	for range subscriptionsByOrg.Scan(tx, Range{Prefix: Key(orgID, "")}) {
		return true
	}
	return false
}

// PutDelivery stores a delivery, giving a new one its Seq. To change its
// RetryAt, or to replace one on the same topic, remove the old one first.
func (tx *Tx) PutDelivery(d Delivery) {
	if d.Seq == 0 {
		d.Seq = deliveries.NextSeq(tx)
	}
	deliveries.Put(tx, d.key(), d)
	if d.Queue() == ConnectionQueue {
		deliveriesByTopic.Put(tx, d.topic(), d.key())
	}
}

// RemoveDelivery removes a delivery that was read in this transaction.
func (tx *Tx) RemoveDelivery(d Delivery) {
	deliveries.Delete(tx, d.key())
	deliveriesByTopic.Delete(tx, d.topic())
}

// CurrentDelivery reads again a delivery that an earlier transaction read.
func (tx *Tx) CurrentDelivery(d Delivery) (Delivery, bool) { return deliveries.Get(tx, d.key()) }

// DeliveryOnTopic returns the one that waits for d's subscription about the
// same connection and stream.
func (tx *Tx) DeliveryOnTopic(d Delivery) (Delivery, bool) {
	key, ok := deliveriesByTopic.Get(tx, d.topic())
	if !ok {
		return Delivery{}, false
	}
	return deliveries.Get(tx, key)
}

// Queued yields one queue past a Position.
func (tx *Tx) Queued(subscriptionID string, queue Queue, after string) iter.Seq2[string, Delivery] {
	return deliveries.Scan(tx, Range{Prefix: Key(subscriptionID, string(queue), ""), After: after})
}

// Deliveries returns what waits in both of a subscription's queues.
func (tx *Tx) Deliveries(subscriptionID string) []Delivery {
	return rowsOf(deliveries.Scan(tx, Range{Prefix: Key(subscriptionID, "")}))
}

// ClearQueues removes all that waits for a subscription.
func (tx *Tx) ClearQueues(subscriptionID string) {
	for _, d := range tx.Deliveries(subscriptionID) {
		tx.RemoveDelivery(d)
	}
}

// DropConnectionEvents removes every notice and delivery about a connection.
func (tx *Tx) DropConnectionEvents(connectionID string) {
	about := Range{Prefix: Key(connectionID, "")}
	for _, n := range rowsOf(Notices.Scan(tx, about)) {
		Notices.Delete(tx, n.Key())
	}
	for _, d := range rowsOf(deliveries.Via(tx, deliveriesByTopic, about)) {
		tx.RemoveDelivery(d)
	}
}

func rowsOf[T any](scan iter.Seq2[string, T]) (rows []T) {
	for _, row := range scan {
		rows = append(rows, row)
	}
	return rows
}
