package vault

import (
	"errors"
	"maps"
	"slices"

	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/recordlog"
)

// Expunge removes records without tombstones, with the blobs that nothing else mentions, and
// blocks their keys. Summary.PurgeDue is set until a rewrite has erased their bytes.
// Doing it twice does nothing. After an error the records are hidden all the same, for as
// long as the pool lives, and the store's next commit removes them.
func (p *Pool) Expunge(id string, sets ...recordlog.RecordSet) error {
	p.holdsOf(id).owe(sets)
	return p.Use(id, (*Store).expungeOwed)
}

func (s *Store) expungeOwed() error {
	if len(s.holds.owed()) == 0 {
		return nil
	}
	return s.writing(func(g *generation) error {
		sets := s.holds.owed()
		err := g.write(func(b *batch) error { return s.expunge(b, sets, true) })
		if err == nil {
			s.holds.paid(len(sets))
			return nil
		}
		if g.loadMemtable() != nil || s.hide(g, sets, true) != nil {
			_ = s.hide(g, sets, false) // a store that fails this gives no record at all
		}
		return err
	})
}

// SaveOver is Save for changes whose earlier content must be erased too. It makes a rewrite due.
func (s *Store) SaveOver(changes ...DocChange) error {
	return s.writing(func(g *generation) error {
		if err := g.saveDocs(changes); err != nil {
			return err
		}
		next := g.now.Load().successor()
		next.Unpurged++
		next.Summary.Version++
		return g.commit(next, nil, func() {})
	})
}

// hide publishes an expunction that could not be committed. The caller holds writing.
func (s *Store) hide(g *generation, sets []recordlog.RecordSet, withBlobs bool) error {
	b := g.beginBatch()
	defer b.end()
	err := g.view(func(v *view) (err error) {
		b.view = v
		if withBlobs {
			b.filters, err = v.segmentFilters()
		}
		if err != nil {
			return err
		}
		return s.expunge(b, sets, withBlobs)
	})
	if err != nil {
		return err
	}
	maps.Copy(b.next.unsaved, b.next.changed)
	g.mu.Lock()
	defer g.mu.Unlock()
	g.now.Store(b.next)
	return nil
}

func (s *Store) expunge(b *batch, sets []recordlog.RecordSet, withBlobs bool) error {
	blocked, err := b.view.blocklist()
	if err != nil && withBlobs {
		return err
	}
	x := expunction{batch: b, blocked: blocked.withSecret()}
	for _, set := range sets {
		for stream, list := range set.Streams {
			// Only an expunction raises the horizon past the version at which it was planned.
			if b.view.Summary.Streams[stream].Horizon > set.Version {
				continue
			}
			if err := x.remove(stream, list); err != nil {
				return err
			}
		}
	}
	if len(x.hashes) > 0 && err == nil {
		b.next.blocked, b.next.blockedUnsaved = x.blocked.with(x.hashes), true
	}
	if !withBlobs {
		return nil
	}
	return s.dropUnheld(b, x.blobs)
}

// expunction gathers what the records that a batch removes leave to be done.
type expunction struct {
	*batch
	blocked Blocklist
	hashes  []blockHash
	blobs   []blobSum
}

func (x *expunction) remove(stream string, list recordlog.SeqList) error {
	seqs, err := list.Seqs()
	if err != nil {
		return boltfile.Damage("the list of records to erase is damaged")
	}
	summary, log := &x.next.Summary, x.log(stream)
	counts := summary.Streams[stream]
	for _, seq := range slices.DeleteFunc(seqs, x.next.dead.Has) {
		e, err := x.view.entries.Entry(log, seq)
		switch {
		case errors.Is(err, boltfile.ErrDamaged):
			e = recordlog.Entry{Seq: seq}
		case err != nil:
			return err
		default:
			x.hashes = append(x.hashes, x.blocked.hash(stream, e.Key))
			x.blobs = appendSums(x.blobs, recordlog.MentionedBlobs(e.Data))
		}
		counts.Count(&e, -1)
		counts.Changes++
		x.retire(&e, keyindex.HashKey(log, e.Key))
		x.next.Unpurged++
	}
	summary.Version++
	counts.Seq, counts.Horizon, counts.UpdatedAt = summary.Version, summary.Version, x.now
	summary.Streams[stream] = counts
	return nil
}

func (h *holds) owe(sets []recordlog.RecordSet) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, set := range sets {
		// Two erasures of one store never share a version.
		if !slices.ContainsFunc(h.expunging, func(owed recordlog.RecordSet) bool { return owed.Version == set.Version }) {
			h.expunging = append(h.expunging, set)
		}
	}
}

func (h *holds) owed() []recordlog.RecordSet {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.expunging)
}

func (h *holds) paid(sets int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.expunging = h.expunging[min(sets, len(h.expunging)):]
}

// Refuse says that records were not stored. Any blobs that were uploaded for them go when
// the writers have ended, unless other records mention them, and a rewrite is then due.
func (s *Store) Refuse(changes []recordlog.Change) {
	s.holds.stored(changes)
	s.holds.mu.Lock()
	defer s.holds.mu.Unlock()
	for _, change := range changes {
		for _, sum := range recordlog.MentionedBlobs(change.Data) {
			s.holds.released[sum], s.holds.refused[sum] = true, true
		}
	}
}

func (h *holds) wasRefused(sum string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.refused[sum]
}
