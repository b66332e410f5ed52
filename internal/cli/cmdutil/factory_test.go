package cmdutil

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pdpp/internal/cli/ui"
)

func TestAdviceAfterAnUpgradeKeepsAServiceRunning(t *testing.T) {
	user := t.TempDir()
	t.Setenv("HOME", user)
	units := filepath.Join(user, ".config/systemd/user")
	if err := os.MkdirAll(units, 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(units, "pdppd.service"), []byte(`ExecStart="/bin/pdppd" "--home" "/data/served"`), 0o600); err != nil {
		t.Fatal(err)
	}
	for dir, want := range map[string]string{"/data/served": "systemctl --user restart pdppd", "/data": "pdppctl daemon stop"} {
		var said strings.Builder
		f := &Factory{IO: ui.New(strings.NewReader(""), &said, &said), home: dir}
		f.WarnOfSkew("0.0.1")
		if !strings.Contains(said.String(), want) {
			t.Errorf("for %s: %s", dir, said.String())
		}
	}
}
