package vault

import (
	"strconv"
	"testing"

	"pdpp/internal/store/keyindex"
	. "pdpp/internal/testenv/must"
)

func TestWritesGoOnWhileTheMemtableIsFlushed(t *testing.T) {
	const step, records = 5000, 16 * 5000
	_, store := newStore(t)
	for from := 0; from < records; from += step {
		// Each write also changes a record of the one before, which may be in the flush.
		changes := notes(from, from+step)
		if from > 0 {
			changes = append(changes, note{at: from, shown: 1}.change(strconv.Itoa(from-1)))
		}
		if changed := Must(store.Apply(changes)); changed != int64(len(changes)) {
			t.Fatalf("%d of %d changes made a difference", changed, len(changes))
		}
	}
	g := store.contents().gen
	if len(g.now.Load().KeySegments) == 0 || len(g.memtable.Records) > 2*keyindex.MaxMemtableRecords {
		t.Errorf("there are %d segments, and %d records in the memtable", len(g.now.Load().KeySegments), len(g.memtable.Records))
	}
	if seen, changed := countNotes(store), Must(store.Apply(notes(0, records))); seen != records || changed != records/step-1 {
		t.Errorf("%d of %d records are in order, and %d differed from their first form", seen, records, changed)
	}
}
