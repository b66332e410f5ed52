package testenv

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/store/seal"
)

func TestLeaksFindsEachKindOfSecretInEachPlace(t *testing.T) {
	cookie, err := seal.Random().Seal("session", strings.Repeat("claims", 12))
	if err != nil {
		t.Fatal(err)
	}
	plant := map[string]func(dir home.Dir, transcript, text string) error{
		"the daemon's log": func(dir home.Dir, _, text string) error { return os.WriteFile(dir.Log(), []byte(text), 0o600) },
		"an error's body":  func(_ home.Dir, transcript, text string) error { return os.WriteFile(transcript, []byte(text), 0o600) },
		"an audit event": func(dir home.Dir, _, text string) error {
			db, err := controldb.Open(dir.ControlDB())
			if err != nil {
				return err
			}
			defer db.Close()
			return db.Update(func(tx *controldb.Tx) error {
				audit.New(caller.Caller{ClientName: text}, audit.Op{Type: "test"}, "").Append(tx)
				return nil
			})
		},
	}
	for place, write := range plant {
		for text, secret := range map[string]bool{
			"Bearer " + ids.Secret(): true, cookie: true, "whsec_c2VjcmV0c2VjcmV0c2VjcmV0": true, "a given-password here": true,
			"nothing but cin_7k2m9xq4": false,
		} {
			dir, transcript := home.Dir(t.TempDir()), filepath.Join(t.TempDir(), "errors")
			if err := write(dir, transcript, text); err != nil {
				t.Fatal(err)
			}
			if err := Leaks(dir, transcript, "given-password"); (err != nil) != secret || secret && !strings.HasPrefix(err.Error(), place) {
				t.Errorf("%q in %s: %v", text, place, err)
			}
		}
	}
}
