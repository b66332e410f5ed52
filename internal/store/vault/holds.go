package vault

import (
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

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

// releaseIfWaiting leaves a blob that waits for a record to be looked at once its wait is over.
func (h *holds) releaseIfWaiting(sum string) (waits bool) {
	waits = h.waits(sum)
	if waits {
		h.release([]string{sum})
	}
	return waits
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
		err := g.write(func(b *batch) error { return s.dropUnheld(b, appendSums(nil, due)) })
		if err == nil {
			s.holds.decided(due)
		}
		return err
	})
}
