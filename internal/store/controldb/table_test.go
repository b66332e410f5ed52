package controldb

import (
	"path/filepath"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

const numbers Table[int] = "numbers"

func openNumbers(t *testing.T) *DB {
	db := Got(Open(filepath.Join(t.TempDir(), "control.db")))(t)
	t.Cleanup(func() { _ = db.Close() })
	NoError(t, db.Update(func(tx *Tx) error {
		for i, key := range []string{"a/1", "a/2", "a/3", "ab/1", "b/1"} {
			numbers.Put(tx, key, i)
		}
		return nil
	}))
	return db
}

func TestAScanKeepsToItsRange(t *testing.T) {
	db := openNumbers(t)
	for r, want := range map[Range]string{
		{Prefix: "a/"}:                            "1 2 3",
		{Prefix: "a/", Reverse: true}:             "3 2 1",
		{Prefix: "a/", After: "1"}:                "2 3",
		{Prefix: "a/", After: "15"}:               "2 3",
		{Prefix: "a/", After: "3", Reverse: true}: "2 1",
		{Prefix: "b/", Reverse: true}:             "1",
		{Prefix: "c/", Reverse: true}:             "",
	} {
		var keys []string
		NoError(t, db.View(func(tx *Tx) error {
			for key := range numbers.Scan(tx, r) {
				keys = append(keys, key)
			}
			return nil
		}))
		if got := strings.Join(keys, " "); got != want {
			t.Errorf("%+v gave %q, want %q", r, got, want)
		}
	}
}

func TestARowThatCannotBeReadDoomsItsTransaction(t *testing.T) {
	db := openNumbers(t)
	err := db.Update(func(tx *Tx) error {
		numbers.Put(tx, "new", 9)
		Table[string](numbers).Get(tx, "a/1")
		return nil
	})
	kept := Got(Query(db, func(tx *Tx) (bool, error) { return numbers.Has(tx, "new"), nil }))(t)
	if api.CodeOf(err) != api.CodeStoreCorrupt || kept {
		t.Errorf("got %v, and the write was kept: %v", err, kept)
	}
}
