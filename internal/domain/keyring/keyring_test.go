package keyring

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
)

func newRing(t testing.TB, names ...string) (*File, string) {
	path := filepath.Join(t.TempDir(), "keyring")
	f := Must(Create(path))
	t.Cleanup(f.Close)
	Check(f.Add(names))
	return f, path
}

// seal writes a part for each pair of a name and a text.
func seal(r *Ring, parts ...string) []byte {
	var stream bytes.Buffer
	w := Must(r.NewWriter(&stream))
	for pair := range slices.Chunk(parts, 2) {
		Check(w.Begin(pair[0]))
		Must(io.WriteString(w, pair[1]))
	}
	Check(w.Close())
	return stream.Bytes()
}

func unseal(r *Ring, stream []byte) (text string, erased []string, err error) {
	reader, err := r.NewReader(bytes.NewReader(stream))
	if err != nil {
		return "", nil, err
	}
	plain, err := io.ReadAll(reader)
	return string(plain), reader.Erased, err
}

func TestErasingASlotTakesItsPartsOnly(t *testing.T) {
	var names []string
	for i := range 100 {
		names = append(names, fmt.Sprint("name", i))
	}
	f, path := newRing(t, names...)
	long := strings.Repeat("b", 2*chunkBytes)
	stream := seal(f.Ring, Own, "own ", "name7", long, "name99", "kept")
	if text, _, err := unseal(f.Ring, stream); text != "own "+long+"kept" || err != nil {
		t.Fatalf("read %d bytes: %v", len(text), err)
	}
	key, size := f.slots[8].key, len(Must(os.ReadFile(path)))
	if !bytes.Contains(Must(os.ReadFile(path)), key[:]) {
		t.Fatal("the key is not in the file")
	}
	Check(f.Erase("name7", "other"))
	Check(f.Add([]string{"name7"}))
	f.Close()
	if after := Must(os.ReadFile(path)); bytes.Contains(after, key[:]) || len(after) != size {
		t.Fatal("the key was not overwritten in place")
	}
	if text, erased, err := unseal(Must(Read(path)), stream); text != "own kept" || !slices.Equal(erased, []string{"name7"}) || err != nil {
		t.Fatalf("read %.20q without %v: %v", text, erased, err)
	}
}

func TestEveryChangeToAStreamIsNoticed(t *testing.T) {
	f, _ := newRing(t, "a", "b")
	stream := seal(f.Ring, "a", "first", "b", "second")
	for at := range stream {
		flipped := slices.Clone(stream)
		flipped[at] ^= 1
		for _, bad := range [][]byte{flipped, stream[:at], append(slices.Clone(stream), stream[at])} {
			if _, _, err := unseal(f.Ring, bad); err == nil {
				t.Fatalf("a change at byte %d went unnoticed", at)
			}
		}
	}
	other, _ := newRing(t, "a", "b")
	if _, _, err := unseal(other.Ring, stream); !errors.Is(err, ErrOtherKeyring) {
		t.Fatalf("with another keyring: %v", err)
	}
}

func TestEveryChangeToAKeyringIsNoticed(t *testing.T) {
	f, path := newRing(t, "a")
	older := Must(os.ReadFile(path))
	Check(f.Add([]string{"b"}))
	content := Must(os.ReadFile(path))
	for at := range content {
		flipped := slices.Clone(content)
		flipped[at] ^= 1
		for _, bad := range [][]byte{flipped, content[:at]} {
			if r, err := decode(bytes.NewReader(bad)); err == nil && !r.Damaged() {
				t.Fatalf("a change at byte %d went unnoticed", at)
			}
		}
	}
	if _, _, err := unseal(Must(decode(bytes.NewReader(older))), seal(f.Ring, "b", "text")); !errors.Is(err, ErrKeyUnknown) {
		t.Fatalf("an older copy must not pass for one with an erased key: %v", err)
	}
}

func TestAnotherFileIsLeftAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "letter")
	Check(os.WriteFile(path, []byte("Dear all"), 0o600))
	if _, err := Create(path); !errors.Is(err, ErrNotKeyring) || string(Must(os.ReadFile(path))) != "Dear all" {
		t.Fatal(err)
	}
}
