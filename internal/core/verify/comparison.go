package verify

import (
	"context"
	"slices"
	"strings"
	"sync"

	"pdpp/internal/base/keyset"
	"pdpp/internal/core/ingest"
	"pdpp/internal/core/runs/supervisor"
	"pdpp/internal/domain/skips"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
	"pdpp/pkg/connector"
)

// maxNamed bounds the memory of a comparison with quite another source.
const maxNamed = 100_000

// comparison is one verification's account. It implements runs.Verifier.
type comparison struct {
	streams map[string]connector.Stream
	read    func(func(*vault.Store) error) error
	screen  *ingest.Screen
	// ofTakeout means that the source is named like a Google Takeout, which may have further parts.
	ofTakeout bool

	// These are Compare's own. differing holds the keys whose first item was not as stored, and
	// settled those of them that a later item of the same key has matched.
	seen, differing, settled keyset.Set
	// sound holds the attachments that have been opened and hashed.
	sound keyset.Set
	begun bool

	// mu guards what follows.
	mu sync.Mutex
	// uploaded holds the SHA-256 of the source's blobs.
	uploaded keyset.Set
	result   api.Verification
	// unkept counts the items of which the connection's settings keep no original.
	unkept, damaged int64
}

func newComparison(connectionID string, streams []connector.Stream, read func(func(*vault.Store) error) error) *comparison {
	c := &comparison{streams: map[string]connector.Stream{}, read: read, result: api.Verification{ConnectionID: connectionID}}
	for _, stream := range streams {
		c.streams[stream.Name] = stream
	}
	return c
}

func (c *comparison) Begin(screen *ingest.Screen) { c.screen = screen }

func (c *comparison) Uploaded(blobs ...api.Blob) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, blob := range blobs {
		c.uploaded.Add("", blob.SHA256)
	}
}

// isUploaded tells a reference from a blob's id in someone's text.
func (c *comparison) isUploaded(sum string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.uploaded.Has("", sum)
}

func (c *comparison) Compare(ctx context.Context, changes []recordlog.Change) error {
	return c.read(func(store *vault.Store) error {
		if !c.begun {
			c.begun = true
			store.DropCaches()
		}
		for i := range changes {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := c.take(store, &changes[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

// take counts an item. Copies of one message can differ in their headers, and
// the key is matched if any of them is the one that is stored.
func (c *comparison) take(store *vault.Store, item *recordlog.Change) (err error) {
	if item.Delete {
		return nil
	}
	first := c.seen.Add(item.Stream, item.Key)
	undecided := !first && c.differing.Has(item.Stream, item.Key) && !c.settled.Has(item.Stream, item.Key)
	var found standing
	if first || undecided {
		if found, err = c.standingOf(store, item); err != nil {
			return err
		}
	}

	c.mu.Lock()
	defer c.mu.Unlock()
	c.result.SourceCount++
	if first {
		c.count(found, item)
		return nil
	}
	c.result.DuplicateCount++
	if undecided && found == matched {
		c.settled.Add(item.Stream, item.Key)
		c.result.DifferentCount--
		c.result.MatchedCount++
	}
	return nil
}

func (c *comparison) count(found standing, item *recordlog.Change) {
	r := &c.result
	name := func(list []api.UnverifiedItem) []api.UnverifiedItem {
		if len(list) >= maxNamed {
			return list
		}
		return append(list, api.UnverifiedItem{Stream: item.Stream, Key: strings.Clone(item.Key), Name: nameOf(c.streams[item.Stream].Meaning, item.Data), Reason: found.reason()})
	}
	switch found {
	case matched:
		r.MatchedCount++
		return
	case erased:
		r.ErasedCount++
		return
	case missing:
		r.MissingCount++
		r.Missing = name(r.Missing)
		return
	case changed:
		c.differing.Add(item.Stream, item.Key)
	case damaged:
		c.damaged++
	case originalNotKept:
		c.unkept++
		r.WithoutOriginalCount++
	case originalNotStored:
		r.WithoutOriginalCount++
	}
	r.DifferentCount++
	r.Different = name(r.Different)
}

func (c *comparison) Conclude(tally supervisor.Tally, rejected int64, log []api.RunLogEntry) (shortfall string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := &c.result
	r.Different = slices.DeleteFunc(r.Different, func(item api.UnverifiedItem) bool { return c.settled.Has(item.Stream, item.Key) })
	revised := min(tally.Revised, r.MatchedCount)
	r.MatchedCount -= revised
	r.SourceCount += tally.Repeats + tally.NotRead + rejected - revised
	r.DuplicateCount += tally.Repeats
	r.MissingCount += tally.NotRead + rejected

	facts := facts{Verification: r, unread: tally.NotRead + rejected, unkept: c.unkept, damaged: c.damaged, ofTakeout: c.ofTakeout}
	for _, entry := range log {
		switch cost := skips.CostOf(entry.Reason); {
		case entry.Kind == "rejected", entry.Kind == "skip" && cost == skips.Loss:
			r.Missing = append(r.Missing, api.UnverifiedItem{Name: entry.Message, Reason: "not_read"})
		case entry.Kind == "skip" && cost != skips.Part:
			r.LeftOut = append(r.LeftOut, strings.TrimPrefix(entry.Message, "not read: "))
			facts.hasOthers = facts.hasOthers || cost == skips.OtherFile
		case skips.IsCaveat(entry.Reason):
			r.LeftOut = append(r.LeftOut, entry.Message)
			facts.hasCaveats = true
		}
	}
	r.Finished, r.Complete = true, r.MissingCount+r.DifferentCount == 0
	r.Verdict = facts.verdict()
	c.seen, c.differing, c.settled, c.sound, c.uploaded = keyset.Set{}, keyset.Set{}, keyset.Set{}, keyset.Set{}, keyset.Set{}
	if r.Complete {
		return ""
	}
	return r.Verdict
}

func (c *comparison) snapshot() api.Verification {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.result
	if !r.Finished || r.Missing == nil {
		r.Missing = []api.UnverifiedItem{}
	}
	if !r.Finished || r.Different == nil {
		r.Different = []api.UnverifiedItem{}
	}
	if r.LeftOut == nil {
		r.LeftOut = []string{}
	}
	return r
}
