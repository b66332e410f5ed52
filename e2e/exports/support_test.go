// These tests export what others wrote, and read the result with programs that others wrote.
package exports_test

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
)

// desk is a daemon, and a folder for what goes in and out.
type desk struct {
	*testenv.Daemon
	t   *testing.T
	dir string
}

func newDesk(t *testing.T) *desk {
	return &desk{Daemon: testenv.Start(t, testenv.Options{}), t: t, dir: t.TempDir()}
}

func (d *desk) path(name string) string { return filepath.Join(d.dir, name) }

func (d *desk) run(args ...string) gjson.Result {
	d.t.Helper()
	result := d.Ctl(append(args, "--json")...)
	if result.Exit != 0 {
		d.t.Fatalf("pdppctl %q exited with %d: %s%s", args, result.Exit, result.Stdout, result.Stderr)
	}
	return gjson.Parse(result.Stdout)
}

// take imports a path as one new connection.
func (d *desk) take(path string) (id string) {
	d.t.Helper()
	return d.run("import", path, "--yes").Get("connections.0.connection_id").Str
}

func (d *desk) export(id, name string, flags ...string) gjson.Result {
	d.t.Helper()
	return d.run(append([]string{"connections", "export", id, "--to", d.path(name)}, flags...)...)
}

// tool runs an outside program, or skips the test without it.
func tool(t *testing.T, name string, args ...string) string {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil {
		testenv.Skip(t, name+" is not installed")
	}
	var stderr strings.Builder
	cmd := exec.Command(name, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v: %s", name, err, &stderr)
	}
	return string(out)
}

func hashOf(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }

func hashesOfFiles(dir string) (hashes []string) {
	Check(filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			hashes = append(hashes, hashOf(Must(os.ReadFile(path))))
		}
		return err
	}))
	return hashes
}

// hashesByPython undoes the escapes of mboxrd, which the module leaves in.
func hashesByPython(t *testing.T, mbox string) []string {
	return strings.Fields(tool(t, "python3", "-c", `import hashlib, mailbox, re, sys
box = mailbox.mbox(sys.argv[1], create=False)
for key in box.keys():
    print(hashlib.sha256(re.sub(rb"(?m)^>(>*From )", rb"\1", box.get_bytes(key))).hexdigest())`, mbox))
}

func requireSame(t *testing.T, got, want []string) {
	t.Helper()
	got, want = slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))
	if slices.Equal(got, want) && len(want) > 0 {
		return
	}
	lost := slices.DeleteFunc(slices.Clone(want), func(one string) bool {
		_, found := slices.BinarySearch(got, one)
		return found
	})
	t.Errorf("got %d and wanted %d, of which %d did not come back: %.300q", len(got), len(want), len(lost), lost[:min(len(lost), 3)])
}
