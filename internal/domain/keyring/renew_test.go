package keyring

import (
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"testing"

	. "pdpp/internal/testenv/must"
)

func partsOf(r *Ring, stream []byte) *Parts {
	reader := Must(r.NewReader(bytes.NewReader(stream)))
	Must(io.Copy(io.Discard, reader))
	return &reader.Parts
}

func TestAReplacedKeyIsToldFromAnErasedOne(t *testing.T) {
	f, _ := newRing(t, "kept", "renewed", "deleted")
	old := seal(f.Ring, "kept", "a", "renewed", "b", "deleted", "c")
	Check(f.Renew([]string{"renewed"}))
	next := seal(f.Ring, "renewed", "B")
	if text, _, _ := unseal(f.Ring, old); text != "abc" {
		t.Errorf("before the old key is retired, the old stream gives %q", text)
	}
	Check(f.Retire(partsOf(f.Ring, next), []string{"renewed"}))
	Check(f.Erase("deleted"))
	Check(f.Add([]string{"deleted"})) // as another home that still has it would
	if parts := partsOf(f.Ring, old); !slices.Equal(parts.Erased, []string{"renewed", "deleted"}) || !slices.Equal(parts.Replaced, []string{"renewed"}) {
		t.Errorf("erased %v, of which replaced %v", parts.Erased, parts.Replaced)
	}
	if text, _, _ := unseal(f.Ring, next); text != "B" {
		t.Errorf("the new stream gives %q", text)
	}
}

func TestOfTwoRenewalsAtOnceTheLaterKeepsItsKey(t *testing.T) {
	f, _ := newRing(t, "mail")
	Check(f.Renew([]string{"mail"}))
	first, firstRing := partsOf(f.Ring, seal(f.Ring, "mail", "first")), &Ring{slots: slices.Clone(f.slots)}
	Check(f.Renew([]string{"mail"}))
	second := seal(f.Ring, "mail", "second")
	Check(f.Retire(partsOf(f.Ring, second), []string{"mail"}))
	if err := f.Retire(first, []string{"mail"}); !errors.Is(err, ErrKeyGone) || f.Keeps(firstRing, []string{"mail"}) {
		t.Errorf("the earlier one was not told that its key is gone: %v", err)
	}
	if text, _, _ := unseal(f.Ring, second); text != "second" {
		t.Errorf("the later one gives %q", text)
	}
}

func TestACopyThatFollowsHasTheSameKeys(t *testing.T) {
	f, path := newRing(t, "mail")
	Check(os.WriteFile(path+".copy", Must(os.ReadFile(path)), 0o600))
	spare := Must(Open(path + ".copy"))
	defer spare.Close()
	old := seal(f.Ring, "mail", "old")
	Check(f.Renew([]string{"mail"}))
	next := seal(f.Ring, "mail", "new")
	Check(f.Retire(partsOf(f.Ring, next), []string{"mail"}))
	agrees := Must(spare.Follow(f.Ring, "mail"))
	oldText, _, _ := unseal(spare.Ring, old)
	if newText, _, _ := unseal(spare.Ring, next); !agrees || oldText != "" || newText != "new" {
		t.Errorf("it agrees: %v; it opens %q and %q", agrees, oldText, newText)
	}
}
