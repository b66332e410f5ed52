package released_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"pdpp/internal/testenv"
	"pdpp/pkg/api"
)

// startRelease runs an earlier release's daemon, and returns today's pdppctl for its home.
func startRelease(t *testing.T, release string) func(args ...string) (string, error) {
	old, dir := testenv.ReleaseBinaries(t, release), testenv.NewHome(t)
	run := func(binaries string, args ...string) (string, error) {
		cmd := exec.Command(filepath.Join(binaries, "pdppctl"), args...)
		cmd.Env = []string{"PDPP_HOME=" + string(dir), "PDPP_LISTEN=127.0.0.1:0", "PATH=" + binaries + ":" + os.Getenv("PATH")}
		out, err := cmd.CombinedOutput()
		return string(out), err
	}
	if out, err := run(old, "daemon", "start"); err != nil {
		t.Fatal(out)
	}
	t.Cleanup(func() { _, _ = run(old, "daemon", "stop") })
	return func(args ...string) (string, error) { return run(testenv.Binaries(t), args...) }
}

func TestAnOlderDaemonNeverWeakensARequest(t *testing.T) {
	work := t.TempDir()
	archive, ring := filepath.Join(work, "backup.pdpp"), filepath.Join(work, "ring")
	manifest, _ := filepath.Abs("../../testdata/fixtures/notes.json")
	unknown := map[string][][]string{
		"0.1.0": {{"backup", archive, "--keyring", ring}, {"backup", "-", "--keyring", ring}, {"connectors", "install", manifest, "--sandbox", "strict", "--", "true"}, {"keys", "move", work}},
		"0.2.0": {{"backup", archive, "--keyring", ring, "--incremental"}, {"backup", archive, "--keyring", ring, "--forget-erased"}, {"keys", "move", work}, {"grants", "revoke", "grt_22222222", "--app"}},
	}
	for release, commands := range unknown {
		t.Run(release, func(t *testing.T) {
			ctl := startRelease(t, release)
			for _, args := range commands {
				out, err := ctl(args...)
				if _, advice, _ := strings.Cut(out, "pdppd is older"); err == nil || !strings.Contains(advice, "pdppctl daemon stop") {
					t.Errorf("%q: %v\n%.500s", args, err, out)
				}
			}
			if _, err := os.Stat(archive); err == nil {
				t.Error("an archive was written")
			}
			for _, args := range [][]string{{"connectors", "install", manifest}, {"connections", "add", "notes", "--name", "Notes"}, {"backup", filepath.Join(t.TempDir(), "plain.tar.gz")}} {
				if out, err := ctl(args...); err != nil {
					t.Errorf("%q, which it understands: %s", args, out)
				}
			}
		})
	}
}

func TestAStrictRequestIsNeverWeakened(t *testing.T) {
	d := testenv.Start(t, testenv.Options{})
	request := testenv.Request{Method: http.MethodPost, Path: "/v1/owner/projects", Bearer: d.Bearer(), Body: `{"name":"a","later_option":true}`, Header: http.Header{api.HeaderStrict: {"1"}}}
	if resp := d.Do(request); resp.Status != http.StatusBadRequest {
		t.Errorf("a strict request got %d", resp.Status)
	}
	request.Header = nil
	if resp := d.Do(request); resp.Status != http.StatusCreated {
		t.Errorf("an ordinary request got %d", resp.Status)
	}
}
