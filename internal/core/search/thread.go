package search

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"pdpp/internal/core/grants"
	"pdpp/internal/core/reads"
	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// These bound one conversation.
const (
	maxThreadMessages = 1000
	maxThreadBytes    = 3 * reads.PageBytes
	maxThreadIDs      = 4000
)

// referenceFields hold Message-IDs, which mean the same in every connection.
var referenceFields = []string{"message_id", "in_reply_to", "references"}

// threadField holds a provider's name for a conversation, which another connection could use for another.
const threadField = "thread_id"

// tie is an id that messages of one conversation share. connectionID is "" for a Message-ID.
type tie struct{ connectionID, id string }

// conversation grows from one message, by the ids that each new one brings.
type conversation struct {
	messages []threadMessage
	visited  map[[3]string]bool
	copies   map[[sha256.Size]byte]bool
	ties     map[tie]bool
	// unsought are the ties that no search has followed yet.
	unsought  []tie
	size      int
	truncated bool
}

type threadMessage struct {
	record api.Record
	at     time.Time
	// depth counts the messages that it refers to, and orders those of one time.
	depth int
}

// Thread returns a message's conversation to its owner, from all the connections that c sees.
func (s *Service) Thread(ctx context.Context, c caller.Caller, connectionID, stream, key string) (api.Thread, error) {
	record, err := s.reads.Get(c, connectionID, stream, key)
	if err != nil {
		return api.Thread{}, err
	}
	scope, err := s.grants.Scope(c, grants.Selection{})
	if err != nil {
		return api.Thread{}, err
	}
	scope.Slices = slices.DeleteFunc(scope.Slices, func(slice grants.Slice) bool { return slice.Meaning.Kind != connector.KindMessage })
	scope, unreadable, err := scope.WithoutUnreadable()
	if err != nil {
		return api.Thread{}, err
	}
	home := slices.IndexFunc(scope.Slices, func(slice grants.Slice) bool { return slice.Connection.ID == connectionID && slice.Name == stream })
	if home < 0 {
		return api.Thread{}, api.Errorf(api.CodeInvalidState, "That record is not a message, so it has no conversation.")
	}
	// Of a message's copies, that in the same connection is met first.
	scope.Slices[0], scope.Slices[home] = scope.Slices[home], scope.Slices[0]
	found := &conversation{visited: map[[3]string]bool{}, copies: map[[sha256.Size]byte]bool{}, ties: map[tie]bool{}}
	found.add(&scope.Slices[0], recordlog.Entry{Key: key, Data: record.Data, EmittedAt: record.EmittedAt})
	for len(found.unsought) > 0 && !found.truncated {
		if err := s.follow(ctx, scope, found); err != nil {
			return api.Thread{}, err
		}
	}
	thread := api.Thread{Object: "thread", Data: found.oldestFirst(), Warnings: append([]api.Warning{}, slices.Concat(unreadable, scope.Warnings())...)}
	if found.truncated {
		thread.Warnings = append(thread.Warnings, api.Warning{Code: api.WarningThreadTruncated, Message: fmt.Sprintf(
			"The conversation is too long to show whole, so these are only %d of its messages. A search for its subject finds the others.", len(thread.Data))})
	}
	return thread, s.reads.DiscloseRecords(c, reads.OpQuery, stream, thread.Data...)
}

// follow adds the messages that have any of the unsought ties.
func (s *Service) follow(ctx context.Context, scope grants.Scope, found *conversation) error {
	ties := found.unsought
	found.unsought = nil
	for i := range scope.Slices {
		slice := &scope.Slices[i]
		plan := (&Filter{query: tiedBy(ties, slice), zone: time.UTC}).plan(slice.Stream)
		err := s.finderFor(slice, plan).Candidates(ctx, nil, func(entry recordlog.Entry) {
			if !found.truncated && !found.visited[placeOf(slice, entry)] && plan.Matches(entry.Data) {
				found.add(slice, entry.Clone())
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func tiedBy(ties []tie, slice *grants.Slice) *querylang.Query {
	declared, values := slice.Fields(), map[string][]string{}
	for _, t := range ties {
		for _, field := range declared {
			if t.connectionID == "" && slices.Contains(referenceFields, field) || t.connectionID == slice.Connection.ID && field == threadField {
				values[field] = append(values[field], t.id)
			}
		}
	}
	return querylang.AnyOf(values)
}

func placeOf(slice *grants.Slice, entry recordlog.Entry) [3]string {
	return [3]string{slice.Connection.ID, slice.Name, entry.Key}
}

func (c *conversation) add(slice *grants.Slice, entry recordlog.Entry) {
	c.visited[placeOf(slice, entry)] = true
	data := membersOf(entry.Data)
	c.tie(slice.Connection.ID, data.field(threadField).Str)
	for _, field := range referenceFields {
		for _, id := range data.field(field).Array() { // anything but a list is a list of one
			c.tie("", id.Str)
		}
	}
	moment, _ := slice.TimeOf(entry.Data, time.UTC)
	if id := data.field("message_id").Str; id != "" {
		// Some senders give every message one id, so a copy must also say the same.
		_, opening := data.firstText(slice.Meaning.Text...)
		sameness := sha256.Sum256(fmt.Appendf(nil, "%q %d %q", id, moment.At.Unix(), opening))
		if c.copies[sameness] {
			return
		}
		c.copies[sameness] = true
	}
	if len(c.messages) == maxThreadMessages || c.size > maxThreadBytes {
		c.truncated = true
		return
	}
	c.size += len(entry.Data)
	depth := max(len(data.field("references").Array()), min(len(data.field("in_reply_to").Str), 1))
	c.messages = append(c.messages, threadMessage{reads.Describe(slice.Connection, slice.Name, entry), moment.At, depth})
}

func (c *conversation) tie(connectionID, id string) {
	t := tie{connectionID, id}
	switch {
	case querylang.Likeness(id) == "" || c.ties[t]:
	case len(c.ties) == maxThreadIDs:
		c.truncated = true
	default:
		c.ties[t], c.unsought = true, append(c.unsought, t)
	}
}

// oldestFirst puts a message with no time after the last one that refers to fewer messages.
func (c *conversation) oldestFirst() (records []api.Record) {
	for i, undated := range c.messages {
		for _, other := range c.messages {
			if undated.at.IsZero() && other.depth < undated.depth && other.at.After(c.messages[i].at) {
				c.messages[i].at = other.at
			}
		}
	}
	slices.SortFunc(c.messages, func(a, b threadMessage) int {
		return cmp.Or(a.at.Compare(b.at), cmp.Compare(a.depth, b.depth), cmp.Compare(a.record.ID, b.record.ID))
	})
	for _, message := range c.messages {
		records = append(records, message.record)
	}
	return records
}
