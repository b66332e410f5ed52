package vault

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"pdpp/internal/base/squeeze"
)

func TestWritesGoOnWhileTheTailFolds(t *testing.T) {
	const step, records = 5000, 16 * 5000
	_, store := newStore(t)
	for from := 0; from < records; from += step {
		// Each write also changes a record of the one before, which may be in the fold.
		changes := notes(from, from+step)
		if from > 0 {
			changes = append(changes, note{at: from, shown: 1}.change(strconv.Itoa(from-1)))
		}
		if changed := must(store.Apply(changes)); changed != int64(len(changes)) {
			t.Fatalf("%d of %d changes made a difference", changed, len(changes))
		}
	}
	g := store.contents().(*generation)
	if len(g.now.Load().Runs) == 0 || len(g.tail.records) > 2*maxTailRecords {
		t.Errorf("there are %d runs, and %d records in the tail", len(g.now.Load().Runs), len(g.tail.records))
	}
	if seen, changed := countNotes(store), must(store.Apply(notes(0, records))); seen != records || changed != records/step-1 {
		t.Errorf("%d of %d records are in order, and %d differed from their first form", seen, records, changed)
	}
}

// logBlocks returns the size of the logs' blocks, and how many are quick.
func logBlocks(store *Store) (size, quick int) {
	check(store.contents().(*generation).view(func(v *view) error {
		return v.each(address{kind: logBlock}, func(found block) (bool, error) {
			if size += len(found.sealed); squeeze.IsQuick(must(v.key.Open(nil, found.sealed, v.bound(found.address)))) {
				quick++
			}
			return true, nil
		})
	}))
	return size, quick
}

func TestAnAwaitedWriteEndsUpAsSmallAsAnyOther(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	changes := make([]Change, 12_000)
	for i := range changes {
		text := []byte(`{"text":"`)
		for range 80 {
			text = fmt.Appendf(text, "%x ", random.IntN(1+random.IntN(50_000))*7919)
		}
		changes[i] = Change{Stream: "notes", Key: strconv.Itoa(i), Order: OrderNull, Data: append(text, `"}`...)}
	}
	whole := func(store *Store) {
		met := 0
		check(store.ScanLog("notes", 0, func(e Entry) bool {
			met++
			return bytes.Equal(e.Data, changes[met-1].Data)
		}))
		if met != len(changes) {
			t.Errorf("record %d is wrong, or was the last", met)
		}
	}
	_, plain := newStore(t)
	must(plain.Apply(changes))
	want, _ := logBlocks(plain)

	_, store := newStore(t)
	indexingTurn <- struct{}{}
	must(store.ApplyAwaited(changes))
	if _, quick := logBlocks(store); quick == 0 {
		t.Error("no block is quick")
	}
	whole(store)
	<-indexingTurn
	store.EndWriting()
	check(store.Index(t.Context()))
	if size, quick := logBlocks(store); size != want || quick > 0 {
		t.Errorf("the log takes %d bytes and has %d quick blocks, want %d and none", size, quick, want)
	}
	whole(store)
}
