package vault

import (
	"bytes"
	"cmp"
	"slices"

	"pdpp/internal/store/keyindex"
	"pdpp/internal/store/recordlog"
)

// walkPastGaps is Walk to the log's end, calling atGap outside any transaction.
func (g *generation) walkPastGaps(s *state, stream string, after uint64, visit recordlog.Visitor, atGap func(recordlog.Gap) (bool, error)) error {
	for log := s.Logs[stream]; after < log.Last; {
		var missing *recordlog.Gap
		err := g.viewAt(s, func(v *view) (err error) {
			missing, err = v.entries.Walk(log, after, s.dead, visit)
			return err
		})
		if err != nil || missing == nil {
			return err
		}
		if more, err := atGap(*missing); err != nil || !more {
			return err
		}
		after = missing.UpTo
	}
	return nil
}

// scanLogAt visits a stream's entries as of a state, naming the damaged ones. It tells met of each gap.
func (g *generation) scanLogAt(s *state, stream string, after uint64, visit recordlog.Visitor, met func(recordlog.Gap)) error {
	return g.walkPastGaps(s, stream, after, visit, func(missing recordlog.Gap) (bool, error) {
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
func (g *generation) nameGap(log uint32, missing recordlog.Gap) (lost []recordlog.Entry, err error) {
	prefix := keyindex.OrderKey(nil, log, "")
	err = g.withKeys(func(v *view) error {
		lost = nil
		return v.items(prefix, false, func(it keyindex.Item) (bool, error) {
			within := bytes.HasPrefix(it.Key, prefix)
			if within && it.Seq > missing.After && it.Seq <= missing.UpTo {
				key, order := keyindex.SplitPosition(it)
				lost = append(lost, recordlog.LostEntry(key, order, it.Seq))
			}
			return within, nil
		})
	})
	slices.SortFunc(lost, func(a, b recordlog.Entry) int { return cmp.Compare(a.Seq, b.Seq) })
	return lost, err
}

func skipGap(recordlog.Gap) (bool, error) { return true, nil }
