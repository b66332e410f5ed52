package seal

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	. "pdpp/internal/testenv/must"
)

func TestAValueOpensOnlyWithItsKeyAndPurpose(t *testing.T) {
	key := Random()
	sealed := Got(key.Seal("cursor", "secret"))(t)
	var value string
	NoError(t, key.Open("cursor", sealed, &value))
	if value != "secret" || sealed == Got(key.Seal("cursor", "secret"))(t) {
		t.Errorf("opened %q, or sealed it the same way twice", value)
	}
	for name, err := range map[string]error{
		"another purpose": key.Open("session", sealed, &value),
		"another key":     Random().Open("cursor", sealed, &value),
		"a cut":           key.Open("cursor", sealed[:len(sealed)-2], &value),
		"nothing":         key.Open("cursor", "", &value),
	} {
		if err == nil {
			t.Errorf("it opens with %s", name)
		}
	}
}

func TestLoadNeverReplacesAKey(t *testing.T) {
	path := filepath.Join(t.TempDir(), "key")
	if first := Got(Load(path))(t); !bytes.Equal(first.Text(), Got(Load(path))(t).Text()) {
		t.Error("a second load gave another key")
	}
	NoError(t, os.WriteFile(path, []byte("damaged"), 0o600))
	if _, err := Load(path); err == nil || string(Got(os.ReadFile(path))(t)) != "damaged" {
		t.Errorf("a damaged key was taken or replaced: %v", err)
	}
}

func TestEveryBitOfABlockIsAuthenticated(t *testing.T) {
	key, place := NewBlockKey([]byte("secret")), []byte("here")
	sealed := key.Seal(nil, []byte("text"), place)
	Got(key.Open(nil, sealed, place))(t)
	for bit := range 8 * len(sealed) {
		changed := bytes.Clone(sealed)
		changed[bit/8] ^= 1 << (bit % 8)
		if _, err := key.Open(nil, changed, place); err == nil {
			t.Fatalf("it opens with bit %d flipped", bit)
		}
	}
}
