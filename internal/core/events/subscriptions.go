package events

import (
	"crypto/rand"
	"encoding/base64"
	"slices"
	"strings"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

const (
	maxPerHolder    = 20
	maxStreams      = 100
	maxStreamBytes  = 200
	maxWaitingTests = 10
)

// endpoint is what Subscription.Sealed holds.
type endpoint struct {
	URL    string `json:"url"`
	Secret string `json:"secret"`
}

func sealPurpose(id string) string { return "subscription endpoint " + id }

func (s *Service) endpoint(sub controldb.Subscription) (to endpoint, err error) {
	if s.key.Open(sealPurpose(sub.ID), sub.Sealed, &to) != nil {
		err = api.Errorf(api.CodeCredentialUnusable, "Subscription %s was sealed with another key; put that key back, or subscribe again.", sub.ID).
			Next("pdppctl subscriptions delete %s", sub.ID)
	}
	return to, err
}

// rekey seals the URL into sub with a new secret, and returns that.
func (s *Service) rekey(sub *controldb.Subscription, url string) (secret string, err error) {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // never fails
	secret = "whsec_" + base64.StdEncoding.EncodeToString(key)
	sub.Sealed, err = s.key.Seal(sealPurpose(sub.ID), endpoint{URL: url, Secret: secret})
	return secret, err
}

// Create makes a subscription and queues its handshake. No event about a
// connection is sent until the callback has answered that.
func (s *Service) Create(c caller.Caller, req api.NewSubscription) (out api.Subscription, err error) {
	if _, err := parseCallback(req.CallbackURL); err != nil {
		return out, err
	}
	sub := controldb.Subscription{Holder: c}
	sub.Holder.RequestID, sub.Holder.TraceID = "", ""
	err = s.db.Update(func(tx *controldb.Tx) (err error) {
		if sub.Streams, err = checkStreams(tx, c, req.Filters.Streams); err != nil {
			return err
		}
		if sub.Issuer, err = tx.IssuerFor(c); err != nil {
			return err
		}
		if err := checkRoom(tx, c); err != nil {
			return err
		}
		sub.ID = controldb.Subscriptions.Unused(tx, func() string { return ids.Short("sub") })
		sub.CreatedAt, sub.UpdatedAt = tx.Now, tx.Now
		secret, err := s.rekey(&sub, req.CallbackURL)
		if err != nil {
			return err
		}
		tx.InsertSubscription(&sub)
		s.queueOwn(tx, sub, api.EventVerify, api.EventData{Challenge: ids.Secret()})
		record(tx, c, OpCreate, sub, "")
		out = s.describe(tx, c, sub)
		out.Secret = secret
		return nil
	})
	return out, err
}

func checkStreams(tx *controldb.Tx, c caller.Caller, names []string) ([]string, error) {
	if c.PackageID != "" {
		return nil, api.Errorf(api.CodePermission, "A subscription belongs to one grant, and this token spans several.").Next("Ask for each source by itself.")
	}
	if len(names) > maxStreams || slices.ContainsFunc(names, func(name string) bool { return name == "" || len(name) > maxStreamBytes }) {
		return nil, api.Invalid("filters.streams", "Name at most %d streams, each in 1 to %d bytes.", maxStreams, maxStreamBytes)
	}
	if slices.Contains(names, api.Wildcard) {
		return nil, nil
	}
	if c.Kind == caller.Client {
		for _, name := range names {
			if _, err := grants.Permit(tx, c.GrantID, grants.Selection{Stream: name}); err != nil {
				return nil, err
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(names))), nil
}

func checkRoom(tx *controldb.Tx, c caller.Caller) error {
	held := 0
	for _, sub := range tx.OrgSubscriptions(c.OrgID, "") {
		if holds(c, sub) {
			held++
		}
	}
	if held >= maxPerHolder {
		return api.Errorf(api.CodeInvalidState, "You have %d subscriptions, which is the most allowed; delete one first.", held).Next("pdppctl subscriptions list")
	}
	return nil
}

// queueOwn queues an event about the subscription itself, and returns its id.
func (s *Service) queueOwn(tx *controldb.Tx, sub controldb.Subscription, kind api.EventType, data api.EventData) string {
	data.SubscriptionID = sub.ID
	d := controldb.Delivery{EventID: ids.Long("evt"), Type: kind, Time: tx.Now, Data: data}
	tx.PutDelivery(d)
	tx.AfterCommit(s.queued.Ring)
	return d.EventID
}

// Update enables or disables a subscription, or replaces its secret.
func (s *Service) Update(c caller.Caller, id string, change api.SubscriptionChange) (out api.SubscriptionChanged, err error) {
	// Urgent, because stopping deliveries must work on a full disk.
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		sub, err := find(tx, c, id)
		if err != nil {
			return err
		}
		if err := checkChange(c, sub, change); err != nil {
			return err
		}
		var done []string
		if change.RotateSecret {
			to, err := s.endpoint(sub)
			if err != nil {
				return err
			}
			if out.Secret, err = s.rekey(&sub, to.URL); err != nil {
				return err
			}
			done = append(done, "secret_rotated")
		}
		switch {
		case change.Enabled == nil:
		case *change.Enabled:
			s.enable(tx, &sub)
			done = append(done, "enabled")
		default:
			sub.Stopped, sub.StopReason = api.SubscriptionDisabled, "disabled_by_request"
			done = append(done, "disabled")
		}
		sub.UpdatedAt = tx.Now
		controldb.Subscriptions.Put(tx, id, sub)
		record(tx, c, OpUpdate, sub, strings.Join(done, ","))
		out.Subscription = s.describe(tx, c, sub)
		return nil
	})
	return out, err
}

func checkChange(c caller.Caller, sub controldb.Subscription, change api.SubscriptionChange) error {
	switch {
	case change.Enabled == nil && !change.RotateSecret:
		return api.Invalid("enabled", "Give enabled, or rotate_secret as true.")
	case change.RotateSecret && !holds(c, sub):
		return api.Errorf(api.CodePermission, "Only whoever made subscription %s may have its secret.", sub.ID).Next("pdppctl subscriptions disable %s", sub.ID)
	case sub.Stopped == api.SubscriptionRevoked:
		return endedRefusal(sub)
	}
	return nil
}

func endedRefusal(sub controldb.Subscription) *api.Error {
	return api.Errorf(api.CodeInvalidState, "Subscription %s has ended for good (%s).", sub.ID, sub.StopReason).Next("pdppctl subscriptions delete %s", sub.ID)
}

// enable gives whatever has failed a fresh set of attempts, starting now. An
// unanswered handshake is among them, so enabling is no way around it.
func (s *Service) enable(tx *controldb.Tx, sub *controldb.Subscription) {
	sub.Stopped, sub.StopReason = "", ""
	for _, d := range tx.Deliveries(sub.ID) {
		if !d.RetryAt.IsZero() {
			tx.RemoveDelivery(d)
			d.Attempts, d.RetryAt = 0, time.Time{}
			tx.PutDelivery(d)
		}
	}
	id := sub.ID
	tx.AfterCommit(func() { s.endRest(id) })
}

// Test queues a test event.
func (s *Service) Test(c caller.Caller, id string) (out api.TestEventQueued, err error) {
	err = s.db.Update(func(tx *controldb.Tx) error {
		sub, err := find(tx, c, id)
		switch {
		case err != nil:
			return err
		case sub.Stopped == api.SubscriptionRevoked:
			return endedRefusal(sub)
		case sub.Stopped != "":
			return api.Errorf(api.CodeInvalidState, "Subscription %s is disabled.", id).Next("pdppctl subscriptions enable %s", id)
		}
		waiting := 0
		for _, d := range tx.Queued(id, controldb.OwnQueue, "") {
			if d.Type == api.EventTest {
				waiting++
			}
		}
		if waiting >= maxWaitingTests {
			return api.Errorf(api.CodeInvalidState, "%d test events have yet to reach the callback of %s.", waiting, id).Next("pdppctl subscriptions show %s", id)
		}
		out.EventID = s.queueOwn(tx, sub, api.EventTest, api.EventData{})
		record(tx, c, OpTest, sub, "")
		return nil
	})
	return out, err
}

// Delete removes a subscription and all that waits for it.
func (s *Service) Delete(c caller.Caller, id string) error {
	return s.db.Urgent(func(tx *controldb.Tx) error {
		sub, err := find(tx, c, id)
		if err == nil {
			tx.RemoveSubscription(sub)
			record(tx, c, OpDelete, sub, "")
		}
		return err
	})
}
