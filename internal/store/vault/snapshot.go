package vault

import (
	"maps"
	"slices"

	"pdpp/internal/store/packfile"
	"pdpp/internal/store/recordlog"
)

// snapshot is a store's logs at one instant. It holds no transaction.
type snapshot struct {
	recordlog.Summary
	dead     recordlog.SeqSet
	unpurged int64
	scanLog  func(stream string, after uint64, visit recordlog.Visitor) error
	packs    map[string]packfile.Use
	// gaps has, for each log, the end of the last gap that scanLog has met.
	gaps map[string]uint64
}

func (g *generation) snapshot() snapshot {
	now, gaps := g.now.Load(), map[string]uint64{}
	scanLog := func(stream string, after uint64, visit recordlog.Visitor) error {
		return g.scanLogAt(now, stream, after, visit, func(missing recordlog.Gap) { gaps[stream] = missing.UpTo })
	}
	return snapshot{Summary: now.Summary, dead: now.dead, unpurged: now.Unpurged, scanLog: scanLog, gaps: gaps, packs: now.Packs}
}

// snapshotWhileWriting is snapshot for a caller that holds writing, which naming
// damaged records could need. It passes over them, and leaves them to be counted.
func (g *generation) snapshotWhileWriting() snapshot {
	s, now := g.snapshot(), g.now.Load()
	s.scanLog = func(stream string, after uint64, visit recordlog.Visitor) error {
		return g.walkPastGaps(now, stream, after, visit, func(missing recordlog.Gap) (bool, error) {
			s.gaps[stream] = missing.UpTo
			return true, nil
		})
	}
	return s
}

// walkBytes is how much one transaction of a walk copies out.
const walkBytes = 1 << 20

// walk visits the entries of every log, past the sequence numbers in after,
// which it advances. visit runs outside any transaction, and may keep its entry.
func (s snapshot) walk(after map[string]uint64, visit func(stream string, e recordlog.Entry) error) error {
	for _, stream := range append([]string{recordlog.BlobLog}, slices.Sorted(maps.Keys(s.Streams))...) {
		for more := true; more; {
			var chunk []recordlog.Entry
			size := 0
			more = false
			err := s.scanLog(stream, after[stream], func(e recordlog.Entry) bool {
				chunk, size = append(chunk, e.Clone()), size+len(e.Key)+len(e.Data)
				more = size >= walkBytes
				return !more
			})
			for i := 0; err == nil && i < len(chunk); i++ {
				after[stream], err = chunk[i].Seq, visit(stream, chunk[i])
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
