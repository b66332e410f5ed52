package vault

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "25")
	os.Exit(m.Run())
}

// note is what the model knows of a record: at is its cursor field, and 0 is null.
type note struct {
	at, shown, hidden int
	// shownChanged is the version at which at or shown last changed.
	shownChanged uint64
}

func (n note) change(key string) Change {
	at := "null"
	if n.at != 0 {
		at = fmt.Sprint(n.at)
	}
	data := fmt.Appendf(nil, `{"at":%s,"shown":%d,"hidden":%d}`, at, n.shown, n.hidden)
	return Change{Stream: "notes", Key: key, Data: data, EmittedAt: time.Unix(1, 0), Order: OrderValue(Field(data, "at"))}
}

// machine runs a store beside a map, through writes, merges and reopening.
type machine struct {
	home  string
	pool  *Pool
	store *Store
	// release ends the loan of store.
	release func()
	notes   map[string]note
	version uint64
}

func (m *machine) apply(t *rapid.T) {
	var changes []Change
	before := m.version
	for range rapid.IntRange(1, 8).Draw(t, "changes") {
		key := rapid.StringMatching(`[a-c]{1,2}`).Draw(t, "key")
		old, exists := m.notes[key]
		if rapid.IntRange(0, 3).Draw(t, "kind") == 0 {
			changes = append(changes, Change{Stream: "notes", Key: key, Delete: true})
			if exists {
				m.version++
				delete(m.notes, key)
			}
			continue
		}
		small := rapid.IntRange(0, 1)
		next := note{rapid.IntRange(-1, 2).Draw(t, "at"), small.Draw(t, "shown"), small.Draw(t, "hidden"), old.shownChanged}
		changes = append(changes, next.change(key))
		if !exists || next != old {
			m.version++
		}
		if !exists || next.at != old.at || next.shown != old.shown {
			next.shownChanged = m.version
		}
		m.notes[key] = next
	}
	if changed, err := m.store.Apply(changes); err != nil || changed != int64(m.version-before) {
		t.Fatalf("Apply = %d, %v; want %d", changed, err, m.version-before)
	}
}

const modelID = "cin_22222222"

func (m *machine) open(t *rapid.T, create bool) {
	var err error
	if m.pool, err = NewPool(filepath.Join(m.home, "connections"), filepath.Join(m.home, "keys")); err == nil && create {
		err = m.pool.Create(modelID, nil)
	}
	if err == nil {
		err = m.pool.Use(modelID, func(s *Store) error {
			m.store, m.release = s, s.pin()
			return nil
		})
	}
	if err != nil {
		t.Fatal(err)
	}
}

func (m *machine) close() {
	m.release()
	m.pool.Close()
}

func (m *machine) settle(*rapid.T) { m.store.settle() }

// fold does what a full tail would, so that a later write commits its run.
func (m *machine) fold(*rapid.T) {
	g := m.store.contents().(*generation)
	g.writing.Lock()
	defer g.writing.Unlock()
	if g.tail.folding == nil {
		g.startFold()
		<-g.tail.folding.done
	}
}

// crash closes the store with its tail still in memory.
func (m *machine) crash(t *rapid.T) {
	m.store.takeUnsettled()
	m.close()
	m.open(t, false)
}

func (m *machine) rewrite(t *rapid.T) {
	if loss, err := m.store.Rewrite(t.Context()); err != nil || loss.Any() {
		t.Fatal(loss, err)
	}
}

func (m *machine) dumpAndLoad(t *rapid.T) {
	var dump bytes.Buffer
	if _, loss, err := m.store.Dump(&dump); err != nil || loss.Any() {
		t.Fatal(loss, err)
	}
	m.close()
	m.home = filepath.Join(m.home, "restored")
	pool, err := NewPool(filepath.Join(m.home, "connections"), filepath.Join(m.home, "keys"))
	if err == nil {
		err = pool.Load(modelID, &dump)
	}
	if pool.Close(); err != nil {
		t.Fatal(err)
	}
	m.open(t, false)
}

func (m *machine) ordered(descending bool) []string {
	var valued, nulls []string
	for _, key := range slices.Sorted(maps.Keys(m.notes)) {
		if m.notes[key].at == 0 {
			nulls = append(nulls, key)
		} else {
			valued = append(valued, key)
		}
	}
	slices.SortStableFunc(valued, func(a, b string) int { return m.notes[a].at - m.notes[b].at })
	if descending {
		slices.Reverse(valued)
		slices.Reverse(nulls)
	}
	return append(valued, nulls...)
}

func (m *machine) check(t *rapid.T) {
	if summary := m.store.Summary(); summary.Version != m.version || summary.Streams["notes"].Records != int64(len(m.notes)) {
		t.Fatalf("summary %+v; want version %d and %d records", summary, m.version, len(m.notes))
	}
	if loss, err := m.store.Check(); err != nil || loss.Any() {
		t.Fatal(loss, err)
	}
	for _, descending := range []bool{false, true} {
		// One record per scan, so that every position is also used as a cursor.
		var keys []string
		for after, more := "", true; more; {
			more = false
			err := m.store.Scan("notes", after, descending, func(e Entry) bool {
				keys, after, more = append(keys, e.Key), e.Position(), len(keys) < 20
				return false
			})
			if err != nil {
				t.Fatal(err)
			}
		}
		if diff := cmp.Diff(m.ordered(descending), keys, cmpopts.EquateEmpty()); diff != "" {
			t.Fatalf("descending=%v: %s", descending, diff)
		}
	}
	for key, want := range m.notes {
		got, found, err := m.store.Get("notes", key)
		if err != nil || !found || string(got.Data) != string(want.change(key).Data) {
			t.Fatalf("Get(%s) = %s, %v, %v", key, got.Data, found, err)
		}
		if at := got.ChangedAt(func(field string) bool { return field != "hidden" }); at != want.shownChanged {
			t.Fatalf("the shown fields of %s changed at %d, want %d", key, at, want.shownChanged)
		}
	}
}

func TestStoreAgreesWithAMap(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		m := &machine{home: t.TempDir(), notes: map[string]note{}}
		m.open(rt, true)
		defer m.close()
		rt.Repeat(map[string]func(*rapid.T){
			"": m.check, "apply": m.apply, "apply again": m.apply, "settle": m.settle, "crash": m.crash, "rewrite": m.rewrite, "dump and load": m.dumpAndLoad,
			"fold": m.fold,
			"fold and apply": func(t *rapid.T) {
				m.fold(t)
				m.apply(t)
			},
			"apply and settle": func(t *rapid.T) {
				m.apply(t)
				m.settle(t)
			},
		})
	})
}
