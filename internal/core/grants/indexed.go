package grants

import (
	"context"
	"slices"

	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/vault"
)

// Search asks the store's search index. The plan must be limited to the fields that
// the slice shows. With counted, the statistics are those of the records that the
// caller sees, which takes a pass over the stream if some are hidden. The candidates
// may include hidden records, which Open passes over.
func (s *Slice) Search(ctx context.Context, plan *querylang.Plan, ranked, counted bool) (found vault.Found, err error) {
	if s.holding().Records == 0 {
		return found, nil
	}
	query := vault.Query{Stream: s.Name, Plan: plan, Ranked: ranked}
	var head uint64
	if counted && !s.admitsAll() {
		var seen []uint64
		if head, err = s.Head(); err == nil {
			err = s.scanLog(ctx, 0, func(e recordlog.Entry) bool {
				seen = append(seen, e.Seq)
				return e.Seq < head
			})
		}
		if err != nil {
			return found, err
		}
		query.Sees = func(seq uint64) bool {
			_, ok := slices.BinarySearch(seen, seq)
			return ok && seq <= head
		}
	}
	err = s.read(func(store *vault.Store) (err error) {
		found, err = store.Search(query)
		return err
	})
	if query.Sees != nil {
		found.Covered = min(found.Covered, head)
	}
	return found, err
}

// Open visits the live records with these sequence numbers. visit must not block.
func (s *Slice) Open(ctx context.Context, seqs []uint64, visit func(recordlog.Entry)) error {
	const stint = 256
	for some := range slices.Chunk(seqs, stint) {
		if err := ctx.Err(); err != nil {
			return err
		}
		err := s.read(func(store *vault.Store) error {
			return store.Entries(s.Name, some, func(e recordlog.Entry) bool {
				if s.admits(e) && !e.Deleted {
					visit(s.redact(e))
				}
				return true
			})
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Prefer lets Scan pass over the records for which wanted is false.
func (s *Slice) Prefer(wanted func(seq uint64) bool) { s.wanted = wanted }
