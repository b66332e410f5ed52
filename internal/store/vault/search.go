package vault

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"

	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/boltfile"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/termindex"
)

// errSearchIndex is damage that costs no record.
const errSearchIndex = boltfile.Damage("its search index is damaged")

func isDamage(err error) bool {
	return errors.Is(err, boltfile.ErrDamaged) || errors.Is(err, termindex.ErrMalformed)
}

// Query asks a stream's search index.
type Query struct {
	Stream string
	Plan   *querylang.Plan
	// Ranked asks for what scores need.
	Ranked bool
	// Sees, if not nil, says which records the reader sees.
	Sees func(seq uint64) bool
}

// Found is an index's answer. The records past Covered are for the caller to scan.
type Found struct {
	termindex.Matches
	Covered uint64
}

// Search asks the index. One that is missing or damaged covers nothing, and is built again.
func (s *Store) Search(q Query) (found Found, err error) {
	err = s.read(func(c *contents) error {
		g := c.gen
		if g == nil {
			return nil
		}
		defer s.indexSoon()
		if found, err = g.search(q); !isDamage(err) {
			return err
		}
		found = Found{}
		slog.Warn("rebuilding a damaged search index", "connection_id", s.id)
		g.indexing.Lock()
		defer g.indexing.Unlock()
		_ = g.publishIndex(q.Stream, searchIndex{}) // or else a later search does it
		return nil
	})
	return found, err
}

func (g *generation) search(q Query) (found Found, err error) {
	g.mu.RLock()
	defer g.mu.RUnlock()
	err = g.view(func(v *view) error {
		index := v.searchIndex(q.Stream)
		search := termindex.NewSearch(q.Plan, index.Fields, q.Ranked)
		for _, s := range index.Segments {
			reader := termindex.Reader{Segment: s.Segment, Source: func(at termindex.Place) ([]byte, error) { return v.tx.ReadShared(s.address(at)) }}
			mask, err := v.mask(s.ID, reader, q)
			if err == nil {
				err = search.Add(reader, mask)
			}
			if err != nil {
				return err
			}
		}
		found = Found{search.Matches, index.Covered}
		return nil
	})
	return found, err
}

// deadMask is a segment's mask of dead records, when so many sequence numbers around it were dead.
type deadMask struct {
	dead int
	mask *termindex.Mask
}

// mask returns what a query must not count in a segment.
func (v *view) mask(id uint64, reader termindex.Reader, q Query) (*termindex.Mask, error) {
	if q.Sees != nil {
		return reader.Mask(func(seq uint64) bool { return v.dead.Has(seq) || !q.Sees(seq) })
	}
	dead := v.dead.CountAround(reader.First, reader.Last)
	if dead == 0 || !q.Ranked {
		return nil, nil
	}
	if kept, ok := v.masks.Load(id); ok && kept.(deadMask).dead == dead {
		return kept.(deadMask).mask, nil
	}
	mask, err := reader.Mask(v.dead.Has)
	if err == nil {
		v.masks.Store(id, deadMask{dead, mask})
	}
	return mask, err
}

// Entries visits those of a stream's entries, by sequence number, that are still current.
func (s *Store) Entries(stream string, seqs []uint64, visit recordlog.Visitor) error {
	if len(seqs) == 0 {
		return nil
	}
	return s.read(func(c *contents) error {
		g := c.gen // only these give out sequence numbers
		now := g.now.Load()
		var damaged []uint64
		log, more := now.Logs[stream].Number, true
		err := g.viewAt(now, func(v *view) error {
			for i := 0; more && i < len(seqs); i++ {
				if v.dead.Has(seqs[i]) {
					continue
				}
				e, err := v.entries.Entry(log, seqs[i])
				if isDamage(err) {
					damaged = append(damaged, seqs[i]) // or a rewrite has dropped it, and it has no name
				} else if err != nil {
					return err
				} else {
					more = visit(e)
				}
			}
			return nil
		})
		if err != nil || len(damaged) == 0 {
			return err
		}
		slices.Sort(damaged)
		lost, err := g.nameGap(log, recordlog.Gap{After: damaged[0] - 1, UpTo: damaged[len(damaged)-1]})
		for _, e := range lost {
			if _, asked := slices.BinarySearch(damaged, e.Seq); asked && more {
				more = visit(e)
			}
		}
		return err
	})
}

// Index brings the search index up to date. Writes and searches start that by themselves.
func (s *Store) Index(ctx context.Context) error {
	return s.read(func(c *contents) error {
		g := c.gen
		if g == nil {
			return nil
		}
		err := g.indexTerms(func() error {
			if s.progress.Load() != nil || s.contents() != c {
				return errRewriting
			}
			return cmp.Or(s.interrupted(), ctx.Err())
		})
		if errors.Is(err, errRewriting) {
			return nil // which ends with indexSoon
		}
		return err
	})
}

// EndWriting says that no large write follows, so that indexing need not wait for one.
func (s *Store) EndWriting() {
	if g := s.contents().gen; g != nil {
		g.lastLargeWrite.Store(0)
	}
}

// Indexing reports whether Index is running in the background.
func (s *Store) Indexing() bool { return s.indexing.Load() }

var errRewriting = errors.New("the store is being rewritten")

// indexSoon runs Index in the background, if that is due.
func (s *Store) indexSoon() {
	due := func() bool { return s.Summary().Unindexed && s.progress.Load() == nil && s.interrupted() == nil }
	if !due() || s.indexing.Swap(true) {
		return
	}
	unpin := s.pin()
	go func() {
		defer unpin()
		for again := true; again; again = due() && !s.indexing.Swap(true) {
			err := s.Index(s.stopping)
			s.indexing.Store(false)
			if err != nil {
				if s.interrupted() == nil {
					slog.Warn("a search index stays behind, and searches read the rest", "connection_id", s.id, "error", err)
				}
				return
			}
		}
	}()
}

// checkSearch requires that every block of the search index opens, and that it lists every live record.
func (g *generation) checkSearch(whole bool) error {
	g.indexing.Lock()
	defer g.indexing.Unlock()
	now := g.now.Load()
	for stream := range now.Search {
		index, listed := now.searchIndex(stream), recordlog.SeqSet{}
		for _, s := range index.Segments {
			reader := g.unshared(s)
			_, err := reader.Mask(func(seq uint64) bool {
				listed.Add(seq)
				return false
			})
			err = cmp.Or(err, s.EachPlace(func(at termindex.Place) error {
				_, err := reader.Source(at)
				return err
			}))
			if isDamage(err) {
				return errSearchIndex
			} else if err != nil {
				return err
			}
		}
		complete := true
		err := g.replay(now, stream, 0, func(_ uint32, e *recordlog.Entry) bool {
			complete = e.Seq > index.Covered || e.Deleted || listed.Has(e.Seq)
			return complete && e.Seq < index.Covered
		})
		if err != nil {
			return err
		} else if whole && !complete {
			return errSearchIndex
		}
	}
	return nil
}
