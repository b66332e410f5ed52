package vault

import (
	"bytes"
	"cmp"
	"slices"
)

// walkPastGaps is walkLog to the log's end, calling atGap outside any transaction.
func (g *generation) walkPastGaps(s *state, stream string, after uint64, visit Visitor, atGap func(gap) (bool, error)) error {
	for log := s.Logs[stream]; after < log.Last; {
		var missing *gap
		err := g.viewAt(s, func(v *view) (err error) {
			missing, err = v.entries.walkLog(log, after, s.dead, visit)
			return err
		})
		if err != nil || missing == nil {
			return err
		}
		if more, err := atGap(*missing); err != nil || !more {
			return err
		}
		after = missing.upTo
	}
	return nil
}

// scanLogAt visits a stream's entries as of a state, naming the damaged ones. It tells met of each gap.
func (g *generation) scanLogAt(s *state, stream string, after uint64, visit Visitor, met func(gap)) error {
	return g.walkPastGaps(s, stream, after, visit, func(missing gap) (bool, error) {
		met(missing)
		lost, err := g.nameGap(s.Logs[stream].Number, missing)
		for _, e := range lost {
			if !visit(e) {
				return false, nil
			}
		}
		return true, err
	})
}

// nameGap finds in the index the live records that a gap held.
func (g *generation) nameGap(log uint32, missing gap) (lost []Entry, err error) {
	prefix := orderKey(nil, log, "")
	err = g.withKeys(func(v *view) error {
		lost = nil
		return v.items(prefix, false, func(it item) (bool, error) {
			within := bytes.HasPrefix(it.key, prefix)
			if within && it.seq > missing.after && it.seq <= missing.upTo {
				key, order := splitPosition(it)
				lost = append(lost, lostEntry(key, order, it.seq))
			}
			return within, nil
		})
	})
	slices.SortFunc(lost, func(a, b Entry) int { return cmp.Compare(a.Seq, b.Seq) })
	return lost, err
}

func skipGap(gap) (bool, error) { return true, nil }
