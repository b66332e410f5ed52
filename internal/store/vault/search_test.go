package vault

import (
	"fmt"
	"slices"
	"testing"

	"pdpp/internal/domain/querylang"
	"pdpp/internal/store/blockfile"
	"pdpp/internal/store/jsonfield"
	"pdpp/internal/store/recordlog"
	"pdpp/internal/store/termindex"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// uniqueWords gives each record words that no other has.
func uniqueWords(from, to int) (changes []recordlog.Change) {
	for i := from; i < to; i++ {
		changes = append(changes, recordlog.Change{Stream: "notes", Key: fmt.Sprint(i), Order: jsonfield.OrderNull, Data: fmt.Appendf(nil, `{"text":"q%dx y%xz common k%dk"}`, i, i*7919, i*31)})
	}
	return changes
}

func find(store *Store, text string) Found {
	return Must(store.Search(Query{Stream: "notes", Plan: Must(querylang.Words(text)).Plan(querylang.Shape{}), Ranked: true}))
}

func TestTheSearchIndexNarrowsAcrossStripesAndMerges(t *testing.T) {
	_, store := newStore(t)
	const small, records = 1000, 110_000
	for from := 0; from < 6*small; from += small {
		Must(store.Apply(uniqueWords(from, from+small)))
		Check(store.Index(t.Context()))
	}
	g := store.contents().gen
	if segments := g.now.Load().Search["notes"].Segments; len(segments) >= 6 {
		t.Errorf("%d segments are left unmerged", len(segments))
	}
	Must(store.Apply(uniqueWords(6*small, records)))
	Check(store.Index(t.Context()))
	// No builder would make a segment as large as this.
	index := g.now.Load().Search["notes"]
	var parts []termindex.Reader
	for _, s := range index.Segments {
		parts = append(parts, g.unshared(s))
	}
	whole := Must(g.writeSegment(parts, store.interrupted))
	for _, segments := range [][]searchSegment{index.Segments, {whole}} {
		index.Segments = segments
		Check(g.publishIndex("notes", index))
		for i := 0; i < records; i += 997 {
			for _, text := range []string{fmt.Sprintf("q%dx", i), fmt.Sprintf(`"%xz common k%dk"`, i*7919, i*31)} {
				if found := find(store, text); !slices.Contains(found.Seqs, uint64(i+1)) || len(found.Seqs) > 1 || found.Stats.Records != records {
					t.Fatalf("%s: %v of %d", text, found.Seqs, found.Stats.Records)
				}
			}
		}
		if all, none := find(store, "common"), find(store, "heron"); len(all.Seqs) != records || len(none.Seqs) > 0 {
			t.Errorf("found %d and %d", len(all.Seqs), len(none.Seqs))
		}
	}
}

func TestADamagedSearchIndexIsReportedAndRebuilt(t *testing.T) {
	_, store := newStore(t)
	Must(store.Apply(uniqueWords(0, 2000)))
	Check(store.Index(t.Context()))
	g := store.contents().gen
	Check(g.file.Commit([]blockfile.Block{{Address: g.now.Load().Search["notes"].Segments[0].address(termindex.Place{}), Sealed: []byte("not a block")}}, nil))
	if _, err := store.Check(); api.CodeOf(err) != api.CodeStoreCorrupt {
		t.Errorf("the check found %v", err)
	}
	if find(store, "q7x").Covered > 0 {
		t.Fatal("the damaged index was used")
	}
	Check(store.Index(t.Context()))
	if found := find(store, "q7x"); found.Covered != 2000 || len(found.Seqs) != 1 || Must(store.Check()).Any() {
		t.Errorf("afterwards the index covers %d, and finds %v", found.Covered, found.Seqs)
	}
}
