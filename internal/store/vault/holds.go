package vault

import (
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
	"pdpp/pkg/api"
)

// A blob goes with the last record that mentions it. Two things delay that. A run or
// an ingest may move it to a record that it has yet to send, so blobs are dropped
// only once all writers have ended. And an upload waits for its record.

// uploadWait is how long an upload through the API protects a blob from the loss of its other records.
const uploadWait = time.Hour

// holds is what keeps a connection's blobs beside its records. It lies in memory, and outlasts
// the store's being closed. After a crash, ReleaseOrphans finds what was released.
type holds struct {
	// Nothing is locked after mu.
	mu      sync.Mutex
	writers int
	// released has the blobs that have lost a record, by SHA-256.
	released map[string]bool
	// waiting has the uploads whose records have not arrived.
	waiting map[string]wait
	// lost has the uploads that were acknowledged, and that the disk then refused.
	lost map[string]bool
	// refused has the released blobs whose records were never stored.
	refused map[string]bool
	// expunging has the records that must go, until that has been committed.
	expunging []recordlog.RecordSet
}

type wait struct {
	// staged counts a run's uploads, which wait until the writers have ended.
	staged int
	// until is set by an upload through the API.
	until time.Time
}

func (w wait) over() bool { return w.staged == 0 && time.Now().After(w.until) }

func newHolds() *holds {
	return &holds{released: map[string]bool{}, waiting: map[string]wait{}, lost: map[string]bool{}, refused: map[string]bool{}}
}

func (h *holds) uploaded(sum string, alone bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	w := h.waiting[sum]
	if alone {
		w.until = time.Now().Add(uploadWait)
	} else {
		w.staged++
	}
	h.waiting[sum] = w
	delete(h.lost, sum)
}

func (h *holds) lose(blobs map[string]*stagedBlob) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for sum := range blobs {
		h.lost[sum] = true
	}
}

// admit refuses changes that mention a lost upload.
func (h *holds) admit(changes []recordlog.Change) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	for i := 0; len(h.lost) > 0 && i < len(changes); i++ {
		if slices.ContainsFunc(recordlog.MentionedBlobs(changes[i].Data), func(sum string) bool { return h.lost[sum] }) {
			return api.Errorf(api.CodeStorageFailed, "The disk refused an attachment of these records, so they were not stored. Nothing that was already stored is lost.").Next("Try again.")
		}
	}
	return nil
}

// stored ends the wait of the uploads that committed changes mention.
func (h *holds) stored(changes []recordlog.Change) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for i := 0; len(h.waiting) > 0 && i < len(changes); i++ {
		for _, sum := range recordlog.MentionedBlobs(changes[i].Data) {
			if left := h.waiting[sum].staged - 1; left > 0 {
				h.waiting[sum] = wait{staged: left}
			} else {
				delete(h.waiting, sum)
			}
		}
	}
}

func (h *holds) release(sums []string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, sum := range sums {
		h.released[sum] = true
	}
}

func (h *holds) waits(sum string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return !h.waiting[sum].over()
}

func (h *holds) begin() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.writers++
}

func (h *holds) end() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.writers--
	if h.writers > 0 {
		return
	}
	for sum, w := range h.waiting {
		w.staged = 0
		h.waiting[sum] = w
	}
	maps.DeleteFunc(h.waiting, func(_ string, w wait) bool { return w.over() })
}

// due returns the released blobs that nothing but a record could keep now.
func (h *holds) due() (sums []string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for sum := range h.released {
		if h.writers == 0 && h.waiting[sum].over() {
			sums = append(sums, sum)
		}
	}
	return sums
}

func (h *holds) decided(sums []string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, sum := range sums {
		delete(h.released, sum)
		delete(h.refused, sum)
	}
}

func (p *Pool) holdsOf(id string) *holds {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.holds[id] == nil {
		p.holds[id] = newHolds()
	}
	return p.holds[id]
}

// BeginWriting announces a run or an ingest, whose end is the result. When the last
// has ended, the blobs that their changes left without a record are dropped.
func (p *Pool) BeginWriting(id string) (end func()) {
	h := p.holdsOf(id)
	h.begin()
	return sync.OnceFunc(func() {
		h.end()
		if len(h.due()) == 0 {
			return
		}
		if err := p.Use(id, (*Store).dropReleased); err != nil && !errors.Is(err, ErrErased) {
			slog.Warn("attachments without a record stay until the next write", "connection_id", id, "error", err)
		}
	})
}

func (s *Store) dropReleased() error {
	return s.writing(func(g *generation) error {
		due := s.holds.due()
		if len(due) == 0 {
			return nil
		}
		err := g.write(func(b *batch) error { return s.dropUnheld(b, due) })
		if err == nil {
			s.holds.decided(due)
		}
		return err
	})
}

// dropUnheld removes those of the blobs that have no record and wait for none.
func (s *Store) dropUnheld(b *batch, sums []string) error {
	for _, sum := range sums {
		if s.holds.waits(sum) {
			s.holds.release([]string{sum})
			continue
		}
		before := b.next.Summary.AllBlobs()
		parts, err := b.dropUnmentioned(sum)
		if b.next.Summary.AllBlobs() < before && s.holds.wasRefused(sum) {
			b.next.Unpurged++
		}
		if err == nil {
			s.holds.release(parts)
			err = s.dropUnheld(b, parts)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ReleaseOrphans drops the blobs that only replaced and removed records mention, as a
// crash or an earlier release leaves them. It reads all the logs.
func (s *Store) ReleaseOrphans() error {
	var orphaned []string
	err := s.read(func(c *contents) (err error) {
		if g := c.gen; g != nil {
			orphaned, err = g.blobsOfTheDead()
		}
		return err
	})
	if err != nil || len(orphaned) == 0 {
		return err
	}
	s.holds.release(orphaned)
	return s.dropReleased()
}

// blobsOfTheDead returns the blobs that a dead entry mentions and that were not uploaded after
// it. With damage it returns none, since a record that cannot be read may need any of them.
func (g *generation) blobsOfTheDead() (sums []string, err error) {
	now := g.now.Load()
	if now.Summary.AllBlobs() == 0 || len(now.dead) == 0 {
		return nil, nil
	}
	withDead := &state{manifest: now.manifest}
	lastMention, damaged := map[string]uint64{}, false
	visit := func(e recordlog.Entry) bool {
		if !now.dead.Has(e.Seq) {
			damaged = damaged || e.Lost
			return true
		}
		for _, sum := range recordlog.MentionedBlobs(e.Data) {
			lastMention[sum] = max(lastMention[sum], e.Seq)
		}
		return true
	}
	atGap := func(recordlog.Gap) (bool, error) {
		damaged = true
		return false, nil
	}
	for stream := range now.Summary.Streams {
		if err := g.walkPastGaps(withDead, stream, 0, visit, atGap); err != nil || damaged {
			return nil, err
		}
	}
	for sum, seq := range lastMention {
		e, found, err := g.get(recordlog.BlobLog, sum)
		if err != nil {
			return nil, err
		}
		if found && !e.Lost && packfile.RowOf(e).Version < seq {
			sums = append(sums, sum)
		}
	}
	return sums, nil
}
