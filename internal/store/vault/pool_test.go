package vault

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"testing"
)

func poolWith(t *testing.T, id string) *Pool {
	t.Helper()
	pool, err := NewPool(t.TempDir())
	if err == nil {
		err = pool.Create(id, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	return pool
}

func TestAClosedStoreLeavesNoLongTail(t *testing.T) {
	const id, records = "cin_tail", maxClosedTail + 1
	pool := poolWith(t, id)
	use := func(fn func(*Store) error) {
		defer pool.Close()
		if err := pool.Use(id, fn); err != nil {
			t.Fatal(err)
		}
	}
	use(func(store *Store) error {
		var changes []Change
		for i := range records {
			changes = append(changes, note{at: i}.change(strconv.Itoa(i)))
		}
		_, err := store.Apply(changes)
		return err
	})
	use(func(store *Store) error {
		seen := 0
		err := store.Scan("notes", "", false, func(Entry) bool { seen++; return true })
		if tail := len(store.tails["notes"].byKey); seen != records || tail != 0 {
			t.Errorf("read %d of %d records, %d of them from the tail", seen, records, tail)
		}
		return err
	})
}

func TestEraseLeavesAHardLinkedCopyWhole(t *testing.T) {
	const id = "cin_linked"
	pool := poolWith(t, id)
	defer pool.Close()
	copied := filepath.Join(t.TempDir(), DataFile)
	const size = 4 * reclaimStep
	if err := errors.Join(os.Link(filepath.Join(pool.Dir(id), DataFile), copied), os.Truncate(copied, size), pool.Erase(id, func() {})); err != nil {
		t.Fatal(err)
	}
	pool.closing.Wait()
	if info, err := os.Stat(copied); err != nil || info.Size() != size {
		t.Errorf("the copy is now %+v, %v", info, err)
	}
}
