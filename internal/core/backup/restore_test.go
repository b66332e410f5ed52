package backup_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/backup"
	"pdpp/internal/store/home"
	. "pdpp/internal/testenv/must"
	"pdpp/internal/testenv/rulestest"
	"pdpp/pkg/api"
)

func TestARestoreRefusesWhatItCannotTrust(t *testing.T) {
	dir, rings := t.TempDir(), t.TempDir()
	core := rulestest.Open(t, dir)
	core.Connect()
	service := backup.New(home.Dir(dir), core.DB, core.Connections, audit.NewLog(core.DB), core.Key)
	save := func(keyring string) []byte {
		var archive bytes.Buffer
		Got(service.Write(core.Owner, api.BackupOptions{Keyring: keyring}, &archive))(t)
		return archive.Bytes()
	}
	flipped := func(archive []byte) []byte {
		archive = bytes.Clone(archive)
		archive[len(archive)/2] ^= 1
		return archive
	}
	ring, other := filepath.Join(rings, "ring"), filepath.Join(rings, "other")
	plain, sealed, _ := save(""), save(ring), save(other)
	for name, tc := range map[string]struct {
		archive []byte
		keyring string
		want    api.Code
	}{
		"a plain archive":       {plain, "", ""},
		"a sealed archive":      {sealed, ring, ""},
		"nothing":               {nil, "", api.CodeInvalidBackup},
		"half a plain archive":  {plain[:len(plain)/2], "", api.CodeInvalidBackup},
		"a bit of a plain one":  {flipped(plain), "", api.CodeInvalidBackup},
		"half a sealed archive": {sealed[:len(sealed)/2], ring, api.CodeInvalidBackup},
		"a bit of a sealed one": {flipped(sealed), ring, api.CodeInvalidBackup},
		"no keyring":            {sealed, "", api.CodeInvalidKeyring},
		"another keyring":       {sealed, other, api.CodeInvalidKeyring},
	} {
		into := t.TempDir()
		_, err := backup.Restore(t.Context(), home.Dir(into), backup.Origin{Archive: bytes.NewReader(tc.archive), Keyring: tc.keyring}, backup.RestoreOptions{})
		if left := Got(os.ReadDir(into))(t); api.CodeOf(err) != tc.want || err != nil && len(left) > 0 {
			t.Errorf("%s: got %v and left %v, want %q", name, err, left, tc.want)
		}
	}
}

func TestMain(m *testing.M) { rulestest.Main(m) }
